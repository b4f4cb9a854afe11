import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { formatHeader, formatSampleLine } from '../../src/traces/formats/recording.js';
import { loadTrace } from '../../src/traces/load-trace.js';
import { simulate, text, WRITERS } from '../analysis/simulate.js';
import { runCli, scratchFolder, startDaemon } from '../support/daemon.js';
import { rawClient } from '../support/raw-client.js';

const times = simulate();

function save(content) {
  const path = join(scratchFolder(), 'trace');
  writeFileSync(path, content);
  return path;
}

async function replay(content, ...args) {
  const daemon = await startDaemon({ args: ['--replay', save(content), ...args] });
  const { displays } = await (await rawClient(daemon.socket)).call('status');
  return { daemon, displays };
}

test('a replay has the recorded blanking time, and so has a recording of it', async () => {
  const header = formatHeader({
    display: 'A',
    source: 'drm',
    nominalPeriodNs: 1e9 / 60,
    blankingNs: 667_000,
  });
  const { daemon, displays } = await replay(header + times.map((ns, i) => formatSampleLine(i, ns)).join(''));
  expect(displays).toMatchObject([{ blankingNs: 667_000 }]);
  const { stdout } = await runCli(['record', '-', '--count', '3', '--socket', daemon.socket]);
  expect(stdout).toMatch(/\nperiod 16666667\n#blanking 667000\n(\d+ \d+\n){3}$/);
});

test('a replay takes the options that messages advise, and logs the warnings', async () => {
  const rows = times.flatMap((ns) => ['A', 'B'].map((name) => `${name},${ns},${ns / 100n}`));
  const content = `${text(['output,start,end', ...rows])}B,2`;
  const { daemon, displays } = await replay(
    content,
    '--column',
    'end',
    '--unit',
    '100ns',
    '--display',
    'B',
    '--hz',
    '120',
  );
  expect(displays).toMatchObject([
    { reason: expect.stringContaining('replays B'), nominalPeriodNs: expect.closeTo(1e9 / 120, -1) },
  ]);
  expect(daemon.log()).toContain('line 242 is cut short');
});

test('those options are refused without --replay', async () => {
  expect(await runCli(['serve', '--column', '2'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('go with --replay'),
  });
});

test("Android's predicted vsyncs are no display beside measured ones", async () => {
  expect(await loadTrace(save(WRITERS.atrace(times)))).toMatchObject([{ name: 'HW_VSYNC_42' }]);
});

test('a rate that no display has is not played', async () => {
  await expect(loadTrace(save(text(times.map((ns) => ns / 100n))))).rejects.toThrow(
    /too slow for a display.*--unit/,
  );
});

test("a replay keeps a counter's faults, for the daemon to meet", async () => {
  const header = formatHeader({ display: 'A', source: 'drm', nominalPeriodNs: 1e9 / 60 });
  const [trace] = await loadTrace(save(header + times.map((ns, i) => formatSampleLine(2 * i, ns)).join('')));
  expect([...trace.sequences.slice(0, 3)]).toEqual([0, 2, 4]);
});
