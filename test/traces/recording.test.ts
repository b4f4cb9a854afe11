import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { formatHeader, formatModeLines, formatSampleLine } from '../../src/traces/formats/recording.js';
import { loadTrace } from '../../src/traces/load-trace.js';
import { readSamples, WRITERS } from '../analysis/simulate.js';

// Users keep their recordings, so this file must never be changed to suit the code.
const VERSION_1 = fileURLToPath(new URL('fixtures/simulated-v1.vsync', import.meta.url));

test('the writer writes version 1', () => {
  const header = formatHeader({ display: 'HDMI-A-1', source: 'drm', nominalPeriodNs: 1e9 / 60 });
  expect(
    header +
      formatSampleLine(7, 2 ** 60) +
      formatModeLines({ nominalPeriodNs: 1e9 / 120 }) +
      formatSampleLine(8n, 5n),
  ).toBe(
    'vsyncd-recording 1\ndisplay "HDMI-A-1"\nsource "drm"\nperiod 16666667\n7 1152921504606846976\nperiod 8333333\n8 5\n',
  );
});

test('a version 1 recording loads, relative to its first sample', async () => {
  const [trace, ...others] = await loadTrace(VERSION_1);
  expect(others).toEqual([]);
  expect(trace).toMatchObject({ name: 'SIM-1', nominalPeriodNs: 16_666_667 });
  expect([...trace.sequences]).toEqual([...Array(61).keys()].filter((sequence) => sequence !== 20));
  expect([trace.timesNs[0], trace.timesNs[1], trace.timesNs[59]]).toEqual([0, 16_666_667, 750_000_000]);
});

test('any display name survives, and a mode line applies from the next sample', async () => {
  const display = 'a "b"\n# \u2028c';
  const header = formatHeader({ display, source: 'timer', nominalPeriodNs: 1000 });
  expect(await readSamples(`${header}1 1000\n${formatModeLines({ nominalPeriodNs: 500 })}2 1500\n`)).toEqual([
    { display, kind: 'measured', sequence: 1, timeNs: 1000n, nominalPeriodNs: 1000 },
    { display, kind: 'measured', sequence: 2, timeNs: 1500n, nominalPeriodNs: 500 },
  ]);
});

test('the blanking time is a comment to older readers, and belongs to its period', async () => {
  const header = formatHeader({ display: 'A', source: 'drm', nominalPeriodNs: 1000, blankingNs: 40.4 });
  expect(header).toBe('vsyncd-recording 1\ndisplay "A"\nsource "drm"\nperiod 1000\n#blanking 40\n');
  const samples = await readSamples(
    `${header}1 1000\n${formatModeLines({ nominalPeriodNs: 500, blankingNs: 0 })}2 1500\n`,
  );
  expect(samples.map(({ blankingNs }) => blankingNs)).toEqual([40, undefined]);
  await expect(readSamples(`${header}#blanking 1000\n`)).rejects.toThrow(/line 6: the blanking time must/);
});

test('zeros that a crash left at the end lose nothing', async () => {
  expect(await readSamples(`${WRITERS.recording([1000n, 2000n])}${'\0'.repeat(4096)}`)).toHaveLength(2);
});

test('a newer version and an unknown line are refused', async () => {
  await expect(readSamples('vsyncd-recording 2\n1 2\n')).rejects.toThrow(/line 1: .*version 2.*newer vsyncd/);
  await expect(readSamples('vsyncd-recording 1\n1 2\nrate 5\n')).rejects.toThrow(
    /line 3: expected "SEQUENCE TIME_NS"/,
  );
});
