// A result is right, or says that it may not be.
import { describe, expect, test } from 'vitest';
import { renderText } from '../../src/analysis/text-report.js';
import { formatHeader, formatSampleLine } from '../../src/traces/formats/recording.js';
import { seededRandom } from '../support/random.js';
import { decimal, ftraceLine, reportOf, START_NS, simulate, text, WRITERS } from './simulate.js';

const expectWithinUncertainty = (report, hz) =>
  expect(Math.abs(report.refreshHz - hz)).toBeLessThan(1.5 * report.uncertaintyHz);

describe('rounded times', () => {
  const wholeMs = (times) => times.map((ns) => ns / 1_000_000n);

  test.each([59.94, 90, 100.05, 144, 165, 240, 360])('give %d Hz in whole milliseconds', async (hz) => {
    for (const count of [40, 2000]) {
      const report = await reportOf(text(wholeMs(simulate({ hz, count, jitterNs: 0 }))));
      expect(report).toMatchObject({ missedVsyncs: 0, outliers: 0, phaseJumps: 0, rateChanges: 0 });
      expectWithinUncertainty(report, hz);
      expect(report.uncertaintyHz / hz).toBeLessThan(0.5 / count);
    }
  });

  test('show in their steps, however many digits they are written with', async () => {
    const report = await reportOf(
      text(wholeMs(simulate({ hz: 144, count: 900 })).map((ms) => ms * 1_000_000n)),
    );
    expect(report).toMatchObject({ state: 'locked', refreshHz: expect.closeTo(144, 1) });
    expect(report.jitterNs / 290_000).toBeCloseTo(1, 1);
  });

  test.each([60, 155])('are refused at %d Hz on a clock of 10 ms', async (hz) => {
    await expect(reportOf(text(simulate({ hz }).map((ns) => decimal(ns, 9, 2))))).rejects.toThrow(
      /too coarse.*10 ms/,
    );
  });

  test.each([50, 100, 500])('are no obstacle to exactly %d Hz', async (hz) => {
    const report = await reportOf(
      text(simulate({ hz, jitterNs: 0 }).map((ns) => Number(ns - START_NS) / 1e9)),
    );
    expect(report).toMatchObject({ state: 'locked', refreshHz: hz, jitterNs: 0 });
  });
});

describe('skipped frames', () => {
  const halfThenFull = simulate({ hz: 119.88, count: 900 }).filter((_, i) => i >= 700 || i % 2 === 0);

  test('are no slower display beside a nominal rate', async () => {
    expect(await reportOf(text(halfThenFull), { hz: 120 })).toMatchObject({
      refreshHz: expect.closeTo(119.88, 3),
      rateChanges: 0,
      missedVsyncs: 350,
      warnings: [],
    });
  });

  test('are named as a possibility without one', async () => {
    expect((await reportOf(text(halfThenFull))).warnings).toEqual([
      expect.stringMatching(/skipped frames; --hz 120/),
    ]);
  });

  test('do not hide the rate at which other frames were displayed', async () => {
    expect((await reportOf(WRITERS.presentMon(halfThenFull))).refreshHz).toBeCloseTo(119.88, 2);
  });

  test('are seen through jitter', async () => {
    const { uniform } = seededRandom(5);
    const times = simulate({ hz: 144, count: 900, jitterNs: 200_000 }).filter(() => uniform() < 0.6);
    expect(await reportOf(text(times))).toMatchObject({ state: 'locked', refreshHz: expect.closeTo(144, 2) });
  });

  test('get a warning if every sample skips', async () => {
    expect((await reportOf(text(simulate()), { hz: 120 })).warnings).toEqual([
      expect.stringMatching(/rests on the nominal/),
    ]);
  });

  test.each([undefined, 60])('do not explain film seen by a biased sensor, with --hz %s', async (hz) => {
    const times = Array.from({ length: 100 }, (_, i) => (1 + (i >> 1) / 12 + (i % 2) * 0.027633).toFixed(6));
    expect(await reportOf(text(times), { hz })).toMatchObject({
      state: 'variable',
      refreshHz: expect.closeTo(24, 0),
    });
  });
});

test('240 Hz in ticks of 100 ns passes for 24 Hz in microseconds, so that guess gets a warning', async () => {
  const ticks = text(simulate({ hz: 240 }).map((ns) => ns / 100n));
  expect((await reportOf(ticks)).warnings).toEqual([expect.stringMatching(/100 ns.*--unit/)]);
  for (const options of [{ unit: 'us' }, { unit: '100ns' }, { hz: 240 }])
    expect((await reportOf(ticks, options)).warnings).toEqual([]);
  expect((await reportOf(`time_us\n${ticks}`)).warnings).toEqual([]);
});

describe('a rate that no display has', () => {
  const ticks = text(simulate({ hz: 60 }).map((ns) => ns / 100n));

  test('is refused, with advice that works', async () => {
    await expect(reportOf(ticks)).rejects.toThrow(
      /6 Hz is too slow for a display.*--unit.*--hz.*read as times in us/,
    );
    await expect(reportOf(ticks, { unit: 'ns' })).rejects.toThrow(/6,000 Hz is too fast/);
    for (const options of [{ unit: '100ns' }, { hz: 60 }])
      expect((await reportOf(ticks, options)).refreshHz).toBeCloseTo(60, 2);
  });

  test('is left out where other displays are sound', async () => {
    const report = await reportOf(
      WRITERS.ftrace(simulate()) + text([ftraceLine(1, 1, START_NS), ftraceLine(1, 2, START_NS + 400_000n)]),
    );
    expect(report).toMatchObject({
      displays: [{ name: 'crtc0' }],
      warnings: [expect.stringMatching(/^left out crtc1/)],
    });
  });

  test('is not one that the hardware or the user states', async () => {
    const slow = simulate({ hz: 10 });
    expect((await reportOf(WRITERS.ftrace(slow))).refreshHz).toBeCloseTo(10, 3);
    expect((await reportOf(text(slow), { hz: 10 })).refreshHz).toBeCloseTo(10, 3);
  });
});

test("the rate of Windows' timer gets a warning", async () => {
  expect((await reportOf(text(simulate({ hz: 64 })))).warnings).toEqual([
    expect.stringMatching(/Windows' timer/),
  ]);
});

describe('the digits of a rate', () => {
  test('grow with the samples', async () => {
    const printed = async (count) =>
      /Rate +(\S+) Hz/.exec(renderText(await reportOf(text(simulate({ count, jitterNs: 100_000 })))))[1];
    expect([await printed(7), await printed(100), await printed(5000)]).toEqual(['60', '59.94', '59.9400']);
  });

  test('hold for short bursts between gaps of any length', async () => {
    const { uniform } = seededRandom(3);
    for (let seed = 1; seed <= 60; seed++) {
      const [burst, gap] = [6 + Math.floor(20 * uniform()), Math.floor(10 ** (1 + 2.5 * uniform()))];
      const times = simulate({ count: 2 * burst + gap, jitterNs: 40_000, seed }).filter(
        (_, i) => i < burst || i >= burst + gap,
      );
      const report = await reportOf(text(times));
      expectWithinUncertainty(report, 59.94);
      expect(report.phaseJumps).toBe(0);
      if (report.missedVsyncs !== gap)
        expect(report.warnings).toEqual([expect.stringMatching(/too long to count/)]);
    }
  });
});

test('the times and the mode outvote a counter that steps by two', async () => {
  const header = formatHeader({ display: 'A', source: 'drm', nominalPeriodNs: 1e9 / 60 });
  const report = await reportOf(
    header +
      simulate()
        .map((ns, i) => formatSampleLine(2 * i, ns))
        .join(''),
  );
  expect(report).toMatchObject({
    refreshHz: expect.closeTo(59.94, 2),
    missedVsyncs: 0,
    warnings: [expect.stringMatching(/overruled/)],
  });
});

test('the worst gaps come longest first, and a slower mode has none', async () => {
  const fast = simulate({ hz: 120, count: 400, jitterNs: 0 }).filter(
    (_, i) => i !== 61 && (i <= 240 || i >= 246),
  );
  const slow = simulate({ hz: 60, count: 200, jitterNs: 0, startNs: fast.at(-1) }).slice(1);
  expect((await reportOf(text([...fast, ...slow]))).worstGaps).toEqual([
    { startNs: 2e9, timestampNs: `${START_NS + 2_000_000_000n}`, durationNs: 50e6 },
    { startNs: 0.5e9, timestampNs: `${START_NS + 500_000_000n}`, durationNs: 16_667_000 },
  ]);
});
