import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { predict } from '../../src/analysis/predict.js';
import { formatHeader, formatSampleLine } from '../../src/traces/formats/recording.js';
import { loadTrace } from '../../src/traces/load-trace.js';
import { inCheckout } from '../support/checkout.js';
import { ftraceLine, readerOf, simulate, text, WRITERS } from './simulate.js';

const CLI = inCheckout('dist/cli.js');
const folder = mkdtempSync(join(tmpdir(), 'vsyncd-analyze-'));
afterAll(() => rmSync(folder, { recursive: true }));

function save(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

// --no-addons makes loading one an error.
const analyze = (args, input = '') =>
  spawnSync(process.execPath, ['--no-addons', CLI, 'analyze', ...args], { input, encoding: 'utf8' });

async function predictions(content, vsyncsAhead, hz) {
  let output = '';
  for await (const chunk of predict(readerOf(content, { hz }), vsyncsAhead)) output += chunk;
  return output.trimEnd().split('\n');
}

describe('--predict', () => {
  test('keeps every digit of epoch times, and predicts the Kth vsync', async () => {
    const startNs = 1_766_091_695_123_456_789n;
    const truth = simulate({ count: 230, jitterNs: 0, startNs });
    const times = simulate({ count: 200, startNs });
    const lines = (await predictions(text(times), 30)).map((line) => line.split(' ').map(BigInt));
    expect(lines.map(([sampleNs]) => sampleNs)).toEqual(times);
    for (let i = 100; i < 200; i++)
      expect(Math.abs(Number(lines[i][1] - truth[i + 30]))).toBeLessThan(30_000);
  });

  test.each([
    ['nanoseconds', undefined],
    ['nanoseconds', 60],
    ['seconds', undefined],
    ['csv', undefined],
    ['ftrace', undefined],
  ])('never looks ahead in %s with --hz %s', async (format, hz) => {
    const times = simulate({ count: 160 }).filter((_, i) => i > 40 || i % 2 === 0);
    const whole = await predictions(WRITERS[format](times), 2, hz);
    for (const count of [1, 2, 3, 20, 30, 63, 64, 65, 100]) {
      expect(await predictions(WRITERS[format](times.slice(0, count)), 2, hz)).toEqual(whole.slice(0, count));
    }
  });

  test('asks which of several displays is meant', async () => {
    const content = text(simulate().map((ns, i) => ftraceLine(i % 2, i, ns)));
    await expect(predictions(content, 1)).rejects.toThrow(/"crtc0" and "crtc1".*--display/);
  });

  test("takes Android's predicted vsyncs only where there are no measured ones", async () => {
    const times = simulate();
    const firstColumn = async (content) =>
      (await predictions(content, 1)).map((line) => BigInt(line.split(' ')[0]));
    expect(await firstColumn(WRITERS.atrace(times))).toEqual(times);
    expect(await firstColumn(WRITERS.gfxinfo(times))).toEqual(times);
  });

  test('ends quietly when its reader leaves', async () => {
    const file = save('long.txt', text(simulate({ count: 50_000 })));
    const child = spawn(process.execPath, [CLI, 'analyze', file, '--predict', '1']);
    child.stdout.once('data', () => child.stdout.destroy());
    const [stderr, [status]] = await Promise.all([child.stderr.toArray(), once(child, 'close')]);
    expect({ status, stderr }).toEqual({ status: 0, stderr: [] });
  });
});

test('a file, - and a bare pipe give the same JSON', () => {
  const content = WRITERS.csv(simulate());
  const { stdout } = analyze([save('a.csv', content), '--json']);
  expect(JSON.parse(stdout)).toMatchObject({ format: 'table', samples: 120, state: 'locked' });
  expect(analyze(['-', '--json'], content).stdout).toBe(stdout);
  expect(analyze(['--json'], content).stdout).toBe(stdout);
});

test('text and page hold the report, and names from the file stay text', () => {
  const display = '</script><img src=x>\x1b[2J';
  const samples = simulate({ count: 30_000 }).map((ns, i) => formatSampleLine(i, ns));
  const content = formatHeader({ display, source: 'timer', nominalPeriodNs: 1e9 / 60 }) + samples.join('');
  const { stdout } = analyze([save('<b>.vsync', content), '--html', join(folder, 'page.html')]);
  expect(stdout).toMatch(/Rate +59\.9400 Hz +to within 0\.0001 Hz/);
  expect(stdout).toContain('\\u{1b}[2J: locked');
  const page = readFileSync(join(folder, 'page.html'), 'utf8');
  expect(page).toContain('59.9400 Hz');
  expect(page.match(/<figure/g).length).toBeGreaterThanOrEqual(4);
  expect(page).not.toMatch(/<img|<b>|(src|href)="(?!data:)/);
  expect(page.length).toBeLessThan(300_000);
});

test('text and page list a gap with its time, and no line is drawn across it', () => {
  const times = simulate({ hz: 60, count: 600, jitterNs: 0 }).filter((_, i) => i <= 120 || i >= 300);
  const { stdout } = analyze([save('gap.txt', text(times)), '--html', join(folder, 'gap.html')]);
  expect(stdout).toMatch(/Worst gaps.*\n +3\.00 s +2\.000 s +2113\.381949 s\n$/);
  const page = readFileSync(join(folder, 'gap.html'), 'utf8');
  expect(page).toContain('<td>2113.381949 s</td>');
  const plots = [...page.matchAll(/"application\/json">(.*?)<\/script>/g)].map(([, json]) =>
    JSON.parse(json),
  );
  const breaks = plots.slice(0, 3).map(({ data: [xs, ys] }) => xs.filter((_, i) => ys[i] === null));
  expect(breaks).toEqual([[3.5], [3.5], [3.5]]);
});

test.each([
  [[join(folder, 'none')], 1, /^vsyncd: .*none: no such file or directory\n$/],
  [[folder], 1, /^vsyncd: .*directory\n$/],
  [['-'], 1, /^vsyncd: standard input: no samples: it is empty\n$/],
  [[save('mine.txt', '1\n'), '--html', join(folder, 'mine.txt')], 1, /would overwrite/],
  [['-', '--hz', '0'], 2, /--hz/],
  [['-', '--predict', '1.5'], 2, /--predict/],
  [['-', '--predict', '1', '--json'], 2, /cannot be used with/],
])('bad use %# is one message', (args, status, message) => {
  expect(analyze(args)).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(message) });
});

test('loadTrace infers the period and the sequence numbers, and drops duplicates', async () => {
  const times = simulate({ count: 100 }).flatMap((ns, i) => ({ 50: [], 70: [ns, ns] })[i] ?? [ns]);
  const [trace] = await loadTrace(save('gaps.txt', text(times)));
  expect([...trace.sequences]).toEqual([...Array(100).keys()].filter((sequence) => sequence !== 50));
  expect(trace.timesNs.at(-1)).toBe(Number(times.at(-1) - times[0]));
  expect(trace.nominalPeriodNs / (1e9 / 59.94)).toBeCloseTo(1, 3);
});
