import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Failure } from '../../src/base/failure.js';
import { fileSchema } from '../../src/config/file-schema.js';
import { loadSettings } from '../../src/config/load.js';
import { ratesValue } from '../../src/config/values.js';
import { inCheckout, runCli, scratchFolder, startDaemon, until } from '../support/daemon.js';
import { rawClient } from '../support/raw-client.js';

const SAMPLE = readFileSync(inCheckout('deploy/vsyncd.toml'), 'utf8');

function write(content, folder = scratchFolder()) {
  const path = join(folder, 'vsyncd.toml');
  writeFileSync(path, content);
  return path;
}

const load = (content) => loadSettings({ config: write(content) }).settings;

function keysOf(schema, prefix = '') {
  const { entries } = schema.wrapped ?? schema;
  return entries
    ? Object.entries(entries).flatMap(([key, inner]) => keysOf(inner, `${prefix}.${key}`))
    : [prefix.slice(1)];
}

test('the keys: a line that has to change or go is a broken promise', () => {
  expect(keysOf(fileSchema).sort().join('\n')).toMatchInlineSnapshot(`
    "access.admin_group
    access.connect_group
    access.connections_per_uid
    access.events_per_uid
    device
    displays.hardware_vsync
    displays.omit_vsync_when_off
    displays.pacesetter
    displays.timer_modes_hz
    displays.virtual_hz
    displays.watch_screens
    durations.app
    durations.early.app
    durations.early.sf
    durations.early_gpu.app
    durations.early_gpu.sf
    durations.sf
    hz
    log_level
    metrics
    offsets.app
    offsets.early.app
    offsets.early.sf
    offsets.early_gpu.app
    offsets.early_gpu.sf
    offsets.high_rate.app
    offsets.high_rate.early.app
    offsets.high_rate.early.sf
    offsets.high_rate.early_gpu.app
    offsets.high_rate.early_gpu.sf
    offsets.high_rate.sf
    offsets.sf
    offsets.threshold
    policy.app_request.max_hz
    policy.app_request.max_render_hz
    policy.app_request.min_hz
    policy.app_request.min_render_hz
    policy.content_detection
    policy.content_overrides
    policy.idle_timer
    policy.kernel_idle_timer
    policy.max_hz
    policy.max_render_hz
    policy.min_hz
    policy.min_render_hz
    policy.mode_switching
    policy.multiple_threshold_hz
    policy.overrides
    policy.power_timer
    policy.render_rate_switching
    policy.small_dirty_area
    policy.touch_timer
    socket
    source
    timing.gpu_backpressure
    timing.ignore_present_times
    timing.max_lead
    timing.min_hardware_duration
    timing.realtime_priority"
  `);
});

test('the sample file shows every key, and the defaults that it shows are the real ones', () => {
  let table = '';
  const shown = SAMPLE.split('\n').flatMap((line) => {
    table = /^\[(.*)\]/.exec(line)?.[1].concat('.') ?? table;
    return (
      /^#(\w+) =/
        .exec(line)
        ?.slice(1)
        .map((key) => table + key) ?? []
    );
  });
  expect(shown.sort()).toEqual(keysOf(fileSchema).sort());
  expect(load(SAMPLE.replace(/^#(\w+ = [^#\n]*)$/gm, '$1'))).toEqual(load(''));
});

test.each([
  ['sorce = "drm"', 'sorce is not known; did you mean "source"?'],
  ['source = "dmr"', 'source cannot be "dmr"; did you mean "drm"?'],
  ['[durations]\napp = 4', 'durations.app must be a duration with its unit, such as "4ms"'],
  ['[durations]\napp = 4ms', /:2: .*go in quotes/],
  ['timing.max_lead = "1ms"', 'timing.max_lead must be from "0s" to "400us"'],
  ['hz = 0', 'hz must be a number from 1 to 1000, not 0'],
  ['metrics = "9479"', 'metrics must be HOST:PORT'],
  ['durations.app = "4ms"\noffsets.sf = "1ms"', '[durations] and [offsets] are two ways'],
  ['policy = { min_hz = 90, max_hz = 60 }', 'policy.min_hz is above policy.max_hz'],
  ['access.admin_group = "no-such-group"', 'there is no group "no-such-group"'],
  [Buffer.from([0x23, 0xe9, 0x0a]), 'save it as UTF-8'],
])('%j is named', (content, words) => {
  expect(() => load(content)).toThrow(words);
});

test.each([
  ['[policy]', 'mode_switching = True', 'in lower case', 'mode_switching = true'],
  ['[policy]', 'mode_switching = "false"', 'without quotes', 'mode_switching = false'],
  ['', 'policy.mode_switching = yes # always', 'true or false', 'policy.mode_switching = true'],
  ['', 'hz = 59,94', 'decimal point', 'hz = 59.94'],
  ['', 'hz = "60"', 'no quotes', 'hz = 60'],
  ['', 'hz = 60 Hz', 'no unit', 'hz = 60'],
  ['', 'hz = 60, 144', 'square brackets', 'hz = [60, 144]'],
  ['', 'hz: 60', 'use =', 'hz = 60'],
  ['', 'hz = 60 ; the panel', '# before a comment', 'hz = 60'],
  ['', 'source = \u201ctimer\u201d', 'go in quotes', 'source = "timer"'],
  ['', 'device = /dev/dri/card0', 'go in quotes', 'device = "/dev/dri/card0"'],
  ['[durations]', 'app = "4,5ms"', 'decimal point', 'app = "4.5ms"'],
])('%s %s gets advice that works', (table, line, rule, mended) => {
  expect(() => load(`${table}\n${line}`)).toThrow(rule);
  expect(() => load(`${table}\n${line}`)).toThrow(mended);
  expect(() => load(`${table}\n${mended}`)).not.toThrow();
});

test('advice that would not work is not given', () => {
  expect(() => load('hz = fast')).toThrow(/in: hz = fast$/);
});

test.each([
  ['[durations]\napp = "4ms"\nhz = 60', 'durations.hz is not known; hz belongs above the first table'],
  ['mode_switching = true', 'mode_switching belongs under [policy]'],
])('%j is told where the key belongs', (content, words) => {
  expect(() => load(content)).toThrow(words);
});

test('a list of rates that may be one rate with a decimal comma gets a warning', async () => {
  const isDoubted = (text) => ratesValue.doubt(text) !== undefined;
  expect(
    ['59,94', '23,976', '119,88', '60,05', '144,59,95', '164,8'].filter((text) => !isDoubted(text)),
  ).toEqual([]);
  expect(['60,90', '60,144', '50,60,75', '59.94,144', '59,144', '24,60'].filter(isDoubted)).toEqual([]);

  const daemon = await startDaemon({ env: { VSYNCD_HZ: '59,94' } });
  expect(daemon.log()).toContain('if that is a decimal comma, write 59.94');
  const stderr = vi.spyOn(console, 'error').mockImplementation(() => undefined);
  load('hz = [59,94]');
  expect(stderr).toHaveBeenCalledWith(expect.stringContaining('write 59.94'));
  stderr.mockRestore();
});

test('a file reads the same as Windows saves it', () => {
  const text = 'hz = [50, 100]\r\n[durations]\r\napp = "250 µs"\r\n';
  const expected = load(text);
  expect([expected.start.hz, expected.scheduler.vsync.late.appNs]).toEqual([[50, 100], 250_000]);
  const utf16 = Buffer.from(`\ufeff${text}`, 'utf16le');
  for (const content of [`\ufeff${text}`, text.replaceAll('\n', ''), utf16, Buffer.from(utf16).swap16()])
    expect(load(content)).toEqual(expected);
});

test('any value under any key is taken, or refused with a message', () => {
  const folder = scratchFolder();
  const value = fc.oneof(
    fc.json({ maxDepth: 1 }),
    fc.constantFrom('inf', 'nan', '1979-05-27', '{}', '[[]]', '"-0ms"', '9e99', '99999999999999999999'),
  );
  const property = fc.property(
    fc.constantFrom(...keysOf(fileSchema).filter((key) => !key.endsWith('_group'))),
    value,
    (key, text) => {
      try {
        return loadSettings({ config: write(`${key} = ${text}`, folder) }).settings !== undefined;
      } catch (error) {
        return error instanceof Failure;
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('config check says valid, or names every mistake and exits with 1', async () => {
  expect(await runCli(['config', 'check', inCheckout('deploy/vsyncd.toml')])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('is valid'),
  });
  const { code, stderr } = await runCli(['config', 'check', write('hz = "x"\nlog_level = "loud"')]);
  expect([code, stderr.trim().split('\n').length]).toEqual([1, 2]);
});

test('flags outrank the environment, which outranks the file', async () => {
  const rate = async (options) => {
    const { socket } = await startDaemon({ config: 'hz = 25', ...options });
    return 1e9 / (await (await rawClient(socket)).call('status')).displays[0].nominalPeriodNs;
  };
  const env = { VSYNCD_HZ: '50' };
  expect([await rate({}), await rate({ env }), await rate({ env, args: ['--hz', '100'] })]).toEqual([
    25, 50, 100,
  ]);
});

test('a reload applies a good file, keeps the old settings after a bad one, and says what needs a restart', async () => {
  const daemon = await startDaemon();
  const client = await rawClient(daemon.socket);
  const workNs = async () => (await client.call('status')).displays[0].sources.app.workDurationNs;
  const reload = (content, words) => {
    writeFileSync(daemon.configFile, content);
    daemon.child.kill('SIGHUP');
    return until(() => daemon.log().includes(words));
  };
  await reload('hz = 90\ndurations.app = "4ms"', 'change only on a restart');
  await until(async () => (await workNs()) === 4e6);
  await reload('durations.app = "5 parsecs"', 'the settings from before it hold');
  expect(await workNs()).toBe(4e6);
});
