import { describe, expect, test } from 'vitest';
import { Envelope } from '../../src/analysis/envelope.js';
import { Histogram } from '../../src/analysis/histogram.js';
import { guessPeriodNs } from '../../src/traces/guess-period.js';
import { seededRandom } from '../support/random.js';
import { ftraceLine, reportOf, START_NS, simulate, text, WRITERS } from './simulate.js';

/** One stretch after another, each starting a period after the last ended. */
function concatenate(...stretches) {
  return stretches.reduce((times, stretch, seed) => {
    const startNs = (times.at(-1) ?? START_NS) + BigInt(Math.round(1e9 / stretch.hz) + (stretch.jumpNs ?? 0));
    return times.concat(simulate({ count: 600, ...stretch, startNs, seed: seed + 1 }));
  }, []);
}

test.each(Object.entries(WRITERS))('%s gives the rate without --hz', async (_, write) => {
  const report = await reportOf(write(simulate()));
  expect(report).toMatchObject({
    samples: 120,
    state: 'locked',
    missedVsyncs: 0,
    outliers: 0,
    rateChanges: 0,
  });
  expect(report.refreshHz).toBeCloseTo(59.94, 3);
});

test.each([24, 50, 144, 360, 1000])('%d Hz needs no --hz', async (hz) => {
  const report = await reportOf(text(simulate({ hz, count: 500, jitterNs: 5000 })));
  expect(report.state).toBe('locked');
  expect(report.refreshHz / hz).toBeCloseTo(1, 4);
});

test('the rate is fitted to the whole series, and jitter and prediction error match the noise', async () => {
  const report = await reportOf(text(simulate({ count: 20_000, jitterNs: 50_000 })));
  expect(Math.abs(report.periodNs - 1e9 / 59.94)).toBeLessThan(0.3);
  expect(report.jitterNs / 50_000).toBeCloseTo(1, 1);
  expect(report.predictionErrorNs.mean / (50_000 * Math.sqrt(2 / Math.PI))).toBeCloseTo(1, 1);
  expect(report.rateChanges).toBe(0);
});

test.each(['nanoseconds', 'weston'])(
  'missed vsyncs, outliers and duplicates are told apart in %s',
  async (format) => {
    const times = simulate({ count: 1000 }).flatMap((ns, i) => {
      if (i === 100 || (i >= 300 && i < 306)) return [];
      if (i === 700) return [ns, ns];
      return i % 200 === 150 ? [ns + 2_000_000n] : [ns];
    });
    const report = await reportOf(WRITERS[format](times));
    expect(report).toMatchObject({
      samples: 994,
      missedVsyncs: 7,
      outliers: 5,
      duplicates: 1,
      phaseJumps: 0,
    });
    expect(report.jitterNs).toBeLessThan(12_000);
    expect(report.predictionErrorNs.max / 2e6).toBeCloseTo(1, 1);
  },
);

test('an outlier that comes before the model has locked is found too', async () => {
  const times = simulate();
  const report = await reportOf(text(times.with(2, times[2] + 1_000_000n)));
  expect(report).toMatchObject({ outliers: 1, missedVsyncs: 0, phaseJumps: 0 });
  expect(report.jitterNs).toBeLessThan(12_000);
});

test('a vblank counter counts the missed vsyncs, also where it wraps', async () => {
  const lines = simulate().map((ns, i) => ftraceLine(0, (2 ** 32 - 50 + i) % 2 ** 32, ns));
  const report = await reportOf(text(lines.filter((_, i) => i % 2 === 0)));
  expect(report).toMatchObject({ missedVsyncs: 59, phaseJumps: 0 });
  expect(report.refreshHz).toBeCloseTo(59.94, 2);
});

test('a series that mostly skips every other vsync gives the true rate', async () => {
  const times = simulate({ count: 2000 }).filter((_, i) => (i % 21) % 2 === 0);
  const report = await reportOf(text(times));
  expect(report.refreshHz).toBeCloseTo(59.94, 3);
  expect(report.missedVsyncs).toBe(2000 - times.length);
});

test.each([30, 60, 90])(
  'a nominal rate of %d Hz loses to the measurement, and is no rate change',
  async (hz) => {
    const report = await reportOf(text(simulate({ count: 1000 })), { hz });
    expect(report.refreshHz).toBeCloseTo(59.94, 3);
    expect(report).toMatchObject({ rateChanges: 0, missedVsyncs: 0, outliers: 0 });
  },
);

test.each([
  [60, 90],
  [60, 120],
  [120, 60],
  [144, 60],
  [60, 59.94],
])('a change from %d to %d Hz gives two segments and no faults', async (before, after) => {
  const report = await reportOf(text(concatenate({ hz: before }, { hz: after, count: 900 })));
  expect(report.segments.map(({ refreshHz }) => refreshHz)).toEqual([
    expect.closeTo(before, 2),
    expect.closeTo(after, 2),
  ]);
  expect(report).toMatchObject({ state: 'locked', rateChanges: 1, missedVsyncs: 0, outliers: 0 });
  expect(report.refreshHz).toBeCloseTo(after, 2);
});

test('a panel that swings between two close rates has their mean, and no rate change', async () => {
  const swings = Array.from({ length: 20 }, (_, i) => ({ hz: i % 2 ? 119.76 : 120, count: 200 }));
  const report = await reportOf(text(concatenate(...swings)));
  expect(report).toMatchObject({ rateChanges: 0, refreshHz: expect.closeTo(119.88, 2) });
});

test('a phase jump is no rate change, and does not bend the rate', async () => {
  const report = await reportOf(text(concatenate({ hz: 60 }, { hz: 60, jumpNs: 5e6 })));
  expect(report).toMatchObject({ rateChanges: 0, phaseJumps: 1, outliers: 0 });
  expect(report.refreshHz).toBeCloseTo(60, 4);
});

describe('the state describes the whole series', () => {
  const wander = (count, startNs) => {
    const { uniform } = seededRandom(2);
    let ns = startNs;
    return Array.from({ length: count }, () => (ns += BigInt(Math.round(7e6 + 6e6 * uniform()))));
  };

  test('no period is variable, even with a steady end', async () => {
    const times = wander(2000, START_NS);
    const report = await reportOf(
      text([...times, ...simulate({ hz: 100, count: 200, startNs: times.at(-1) })]),
    );
    expect(report).toMatchObject({ state: 'variable', missedVsyncs: null, predictionErrorNs: null });
    expect(report.refreshHz).toBeCloseTo(100, -0.5);
  });

  test('a steady series is locked, even with a ragged end', async () => {
    const times = simulate({ count: 2000 });
    const report = await reportOf(text([...times, ...wander(200, times.at(-1))]));
    expect(report.state).toBe('locked');
    expect(report.refreshHz).toBeCloseTo(59.94, 3);
  });

  test('two samples are still acquiring', async () => {
    expect(await reportOf('1000000000\n1020000000\n')).toMatchObject({ state: 'acquiring', refreshHz: 50 });
  });
});

test('interleaved displays are reported apart, and the top level is the one with most samples', async () => {
  const events = [simulate({ hz: 60 }), simulate({ hz: 90, count: 180 })]
    .flatMap((times, crtc) => times.map((ns, i) => ({ ns, line: ftraceLine(crtc, i, ns) })))
    .sort((a, b) => Number(a.ns - b.ns));
  const content = text(events.map(({ line }) => line));
  const report = await reportOf(content);
  expect(report.displays).toMatchObject([
    { name: 'crtc0', samples: 120, refreshHz: expect.closeTo(60, 2) },
    { name: 'crtc1', samples: 180, refreshHz: expect.closeTo(90, 2) },
  ]);
  expect(report).toMatchObject({ name: 'crtc1', samples: 180, state: 'locked' });
  expect((await reportOf(content, { display: 'crtc0' })).displays).toEqual([report.displays[0]]);
});

test.each([
  ['steady', [1000], 1000],
  ['mostly every other vsync', [2000, 2000, 2000, 3000, 2000, 2000], 1000],
  ['3:2 pulldown', [2000, 3000], 1000],
  ['early and late by turns', [740, 1260], 1000],
  ['a long gap', [1000, 1000, 95_300, 1000], 1000],
  ['a change of rate', [...Array(30).fill(1500), ...Array(40).fill(1000)], 1500],
])('the period is guessed from intervals that are %s', (_, pattern, period) => {
  let time = 0;
  const times = Array.from({ length: 64 }, (_, i) => (time += pattern[i % pattern.length]));
  expect(guessPeriodNs(times)).toBe(period);
});

test('an envelope keeps single spikes in bounded space', () => {
  const envelope = new Envelope();
  for (let x = 0; x < 300_000; x++) envelope.add(x, { 777: -9, 123457: 9 }[x] ?? Math.sin(x));
  const points = envelope.points();
  expect(points.length).toBeLessThanOrEqual(2048);
  expect(points).toContainEqual([777, -9]);
  expect(points).toContainEqual([123457, 9]);
  expect(points).toEqual(points.toSorted(([a], [b]) => a - b));
});

test("a histogram's quantiles are right to 1%", () => {
  const histogram = new Histogram();
  for (let ns = 1; ns <= 100_000; ns++) histogram.add(ns);
  for (const share of [0.1, 0.5, 0.99]) {
    expect(Math.abs(histogram.quantileNs(share) / (share * 100_000) - 1)).toBeLessThan(0.01);
  }
});
