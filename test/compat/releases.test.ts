// What each release gave its users must work with today's daemon and today's libvsyncd.
// A client that cannot follow the daemon falls back to synthetic events, so every test checks that it did not.
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { inCheckout, runCli, scratchFolder, startDaemon, startProcess, until } from '../support/daemon.js';
import { buildRelease, installLibrary, RELEASES, run } from './releases.js';

const TRANSPORTS = ['tube', 'direct', 'json'];
const PERIOD_NS = 20e6;
const AT_50_HZ = ['--hz', '50'];

const folder = mkdtempSync(join(tmpdir(), 'vsyncd-compat-'));
const todaysPrefix = join(folder, 'usr');
beforeAll(() => installLibrary(inCheckout('.'), todaysPrefix));
afterAll(() => rmSync(folder, { recursive: true }));

/** The events are the given number of vsyncs apart, or a multiple of it on a busy machine, and their times agree. */
function expectOnGrid(events, rate) {
  expect(events.length).toBeGreaterThan(2);
  for (const [index, event] of events.slice(1).entries()) {
    const vsyncs = Number(event.count) - Number(events[index].count);
    const elapsedNs = Number(BigInt(event.expectedPresentNs) - BigInt(events[index].expectedPresentNs));
    expect([vsyncs > 0, vsyncs % rate, Boolean(event.synthetic)]).toEqual([true, 0, false]);
    expect(elapsedNs / PERIOD_NS).toBeCloseTo(vsyncs, 3);
    // A timer display's vsyncs lie on multiples of its period.
    const periods = Number(event.expectedPresentNs) / PERIOD_NS;
    expect(periods).toBeCloseTo(Math.round(periods), 3);
  }
}

/** Every field of an object, however deep, with its type. Null may stand for any type, so it has none. */
function fieldsOf(value, path = '') {
  if (value === null) return [];
  if (typeof value !== 'object') return [`${path}: ${typeof value}`];
  return Object.entries(value).flatMap(([key, inner]) => fieldsOf(inner, `${path}.${key}`));
}

describe.each(RELEASES)('release $version', ({ version, commit }) => {
  const root = join(folder, version);
  const command = [process.execPath, join(root, 'dist/cli.js')];
  const cli = ({ socket }, ...words) => run([...command, ...words, '--socket', socket]);
  let library: typeof import('../../src/client/index.js');

  beforeAll(async () => {
    await buildRelease(commit, root);
    library = await import(join(root, 'dist/client/index.js'));
  });

  async function closedAtEnd(connecting) {
    const client = await connecting;
    onTestFinished(() => client.close());
    return client;
  }

  async function setUp(config = '') {
    const daemon = await startDaemon({ args: AT_50_HZ, config });
    const { socket } = daemon;
    return { daemon, socket, controller: await closedAtEnd(library.Controller.connect({ socket })) };
  }

  async function startReleasedDaemon(config = '') {
    const [socket, file] = ['vsyncd.sock', 'vsyncd.toml'].map((name) => join(scratchFolder(), name));
    writeFileSync(file, config);
    const flags = [
      '--source',
      'timer',
      ...AT_50_HZ,
      '--socket',
      socket,
      '--metrics',
      'off',
      '--config',
      file,
    ];
    const { child, output } = startProcess([...command, 'serve', ...flags]);
    await until(() => output.stderr.includes('listening at') || child.exitCode !== null);
    expect(child.exitCode, output.stderr).toBeNull();
    return { socket, controller: await closedAtEnd(library.Controller.connect({ socket })) };
  }

  test.each(TRANSPORTS)(
    'its DisplayEventReceiver gets events and reports frames over %s',
    async (transport) => {
      const { socket, controller } = await setUp();
      const durations = { workDurationNs: 12e6, readyDurationNs: 1e6 };
      const options = { socket, transport, name: 'released', events: ['modeChanged'], ...durations };
      const receiver = await closedAtEnd(library.DisplayEventReceiver.connect(options));
      const events = [];
      receiver.on('vsync', (event) => events.push(event));
      receiver.requestNextVsync();
      const single = await until(() => events.pop());
      expect(single).toMatchObject({ frameIntervalNs: PERIOD_NS, timerDisplay: true, synthetic: false });
      expect(single.expectedPresentNs - single.deadlineNs).toBe(1_000_000n);
      expect(await receiver.reportFrame(single)).toHaveProperty('causes');
      expect((await receiver.getLatestVsyncEventData()).expectedPresentNs).toBeGreaterThanOrEqual(
        single.expectedPresentNs,
      );

      receiver.setVsyncRate(2);
      await until(() => events.length >= 5);
      expectOnGrid(events, 2);
      expect((await controller.status()).connections).toMatchObject([
        { name: 'released', transport, ...durations, frames: { total: 1 } },
      ]);

      const modeChanged = once(receiver, 'modeChanged');
      await controller.call('setMode', { hz: 100 });
      expect(await modeChanged).toMatchObject([{ periodNs: 10e6 }]);
      await until(() => events.at(-1).frameIntervalNs === 10e6 && !events.at(-1).synthetic);
    },
  );

  test('its Choreographer runs the phases of a frame in order', async () => {
    const { socket } = await setUp();
    const choreographer = await closedAtEnd(library.Choreographer.connect({ socket }));
    const calls = [];
    for (const phase of ['commit', 'animation', 'input'])
      choreographer.postCallback(phase, (frame) =>
        calls.push([phase, frame.frameIntervalNs, frame.synthetic]),
      );
    await until(() => calls.length === 3);
    expect(calls).toEqual(['input', 'animation', 'commit'].map((phase) => [phase, PERIOD_NS, false]));
  });

  test('its Compositor gets frames and messages, and reports a present', async () => {
    const { socket, controller } = await setUp();
    const frames = [];
    let configured = false;
    const callbacks = {
      configure: () => (configured = true),
      commit: () => true,
      composite: (frame) => void frames.push(frame),
    };
    const compositor = await closedAtEnd(library.Compositor.connect(callbacks, { socket }));
    compositor.scheduleConfigure();
    await new Promise((resolve) => compositor.postMessage(resolve));
    compositor.scheduleFrame();
    const frame = await until(() => configured && frames[0]);
    expect(frame).toMatchObject({ display: 'timer-0', frameIntervalNs: PERIOD_NS, synthetic: false });
    await until(() => process.hrtime.bigint() > frame.expectedPresentNs);
    expect(await compositor.reportPresent(frame, frame.expectedPresentNs)).toMatchObject({ causes: [] });
    expect((await controller.status()).connections).toMatchObject([{ frames: { total: 1, janky: 0 } }]);
  });

  test('its Controller steers the daemon, and is refused with the same error code', async () => {
    const [today, released] = [await setUp(), await startReleasedDaemon()];
    const { display } = await today.controller.call('addVirtualDisplay', { hz: 100 });
    await today.controller.call('setPacesetter', { display });
    await today.controller.call('setPowerMode', { display: 'timer-0', mode: 'off' });
    expect((await today.controller.status()).displays).toMatchObject([
      { name: 'timer-0', powerMode: 'off' },
      { name: display, pacesetter: true, nominalPeriodNs: 10e6 },
    ]);
    const refusal = ({ controller }) =>
      controller.call('setPacesetter', { display: 'none' }).catch((error) => error);
    expect(await refusal(today)).toBeInstanceOf(library.RpcError);
    expect((await refusal(today)).code).toBe((await refusal(released)).code);
  });

  test.each(TRANSPORTS)('its watch command prints events over %s', async (transport) => {
    const output = await cli(
      await setUp(),
      'watch',
      '--json',
      '--count',
      '4',
      '-i',
      '2',
      '--transport',
      transport,
    );
    expectOnGrid(
      output
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
      2,
    );
  });

  test('its status command finds every field that its own daemon gives', async () => {
    const [today, released] = [await setUp(), await startReleasedDaemon()];
    const fields = async ({ socket, controller }) => {
      await closedAtEnd(library.Compositor.connect({}, { socket }));
      await until(async () => (await controller.status()).displays[0].state === 'locked');
      return fieldsOf(JSON.parse(await cli({ socket }, 'status', '--json')));
    };
    const [now, then] = await Promise.all([today, released].map(fields));
    expect(then.filter((field) => !now.includes(field))).toEqual([]);
    const text = await cli(today, 'status');
    expect(text).toMatch(/timer-0 \(pacesetter\): locked.*50\.0000 Hz.*"compositor"/s);
    expect(text).not.toMatch(/undefined|NaN/);
  });

  describe.each([
    ['its own', join(root, 'usr')],
    ["today's", todaysPrefix],
  ])('its C example, with %s libvsyncd', (_, prefix) => {
    test.each(['tube', 'direct'])('gets events and reports frames over %s', async (transport) => {
      const { daemon, socket } = await setUp();
      const env = { ...process.env, LD_LIBRARY_PATH: join(prefix, 'lib'), VSYNCD_SOCKET: socket };
      expect(await run(['ldd', join(root, 'frames')], { env })).toContain(`${prefix}/lib/libvsyncd.so`);
      const output = await run([join(root, 'frames'), transport, '6'], { env, timeout: 20_000 });
      const events = [...output.matchAll(/^vsync (\d+) at (\d+) ns.*?(synthetic\))?$/gm)];
      expectOnGrid(
        events.map(([, count, expectedPresentNs, synthetic]) => ({ count, expectedPresentNs, synthetic })),
        1,
      );
      await until(async () => (await daemon.scrape())['vsyncd_client_frames_total{client="frames.c"}'] > 0);
    });
  });

  test("today's libvsyncd exports every function that it did", async () => {
    const exported = async (prefix) =>
      (await run(['nm', '-D', '--defined-only', join(prefix, 'lib/libvsyncd.so')])).match(/vsyncd_\w+/g);
    expect(await exported(todaysPrefix)).toEqual(expect.arrayContaining(await exported(join(root, 'usr'))));
  });

  // A file may have [durations] or [offsets], but not both.
  test.each(['durations', 'offsets'])(
    'its configuration file, with every key set but [%s], gives the same timing',
    async (unset) => {
      const config = readFileSync(join(root, 'deploy/vsyncd.toml'), 'utf8')
        .split(/^(?=\[)/m)
        .map((table) => (table.startsWith(`[${unset}`) ? table : table.replace(/^#(?=\w+ = )/gm, '')))
        .join('')
        // The groups that it names need not exist on this machine.
        .replace(/(?<=_group = )".*"/g, String(process.getgid()));
      const timing = async ({ controller }) => (await controller.status()).displays[0].sources;
      const today = await timing(await setUp(config));
      expect(today).toEqual(await timing(await startReleasedDaemon(config)));
      expect(today).not.toEqual(await timing(await setUp()));
    },
  );

  test('a recording that it made can be analysed and replayed', async () => {
    const file = join(scratchFolder(), 'released.vsync');
    await cli(await startReleasedDaemon(), 'record', file, '--count', '50');
    const report = JSON.parse((await runCli(['analyze', file, '--json'])).stdout);
    expect(report).toMatchObject({ format: 'recording', samples: 50, refreshHz: expect.closeTo(50, 3) });
    const replaying = await startDaemon({ args: ['--replay', file] });
    const controller = await closedAtEnd(library.Controller.connect({ socket: replaying.socket }));
    const locked = async () => (await controller.status()).displays.find(({ state }) => state === 'locked');
    expect((await until(locked)).refreshHz).toBeCloseTo(50, 2);
  });
});
