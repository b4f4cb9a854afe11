import { expect, test } from 'vitest';
import { AdaptiveWorkDuration } from '../../../src/core/frames/adaptive-work-duration.js';
import { simulateWorkload } from '../../support/adaptive-workload.js';

const P = 16666667;
const simulate = (...workload) => simulateWorkload(new AdaptiveWorkDuration(), ...workload);

const cases = (rates) =>
  rates.flatMap((rate) => [
    [rate, [8, 8]],
    [rate, [8, 15]],
    [rate, [15, 15]],
  ]);

test.each(cases([0.001, 0.003, 0.005]))(
  'rare spikes (%d, %j ms): 10 ms saved, under 1 in 100 missed',
  (rate, size) => {
    for (let seed = 1; seed <= 5; seed++) {
      const { savedMs, missed } = simulate(seed, rate, size);
      expect(savedMs).toBeGreaterThanOrEqual(10);
      expect(missed).toBeLessThan(0.01);
    }
  },
);

test.each(cases([0.01, 0.02, 0.1]))(
  'frequent spikes (%d, %j ms): still under 1 in 100 missed',
  (rate, size) => {
    for (let seed = 1; seed <= 3; seed++) expect(simulate(seed, rate, size).missed).toBeLessThan(0.01);
  },
);

test('starts at the cap, rises at once, falls by degrees and ignores nonsense', () => {
  const adaptive = new AdaptiveWorkDuration();
  expect(adaptive.durationNs(P)).toBe(P);
  for (let i = 0; i < 500; i++) adaptive.record(2e6);
  for (const workNs of [Number.NaN, -1, 0]) adaptive.record(workNs);
  expect(adaptive.durationNs(P)).toBeLessThan(3e6);
  adaptive.record(12e6);
  expect(adaptive.durationNs(P)).toBe(12.5e6);
  adaptive.record(2e6);
  expect(adaptive.durationNs(P)).toBeGreaterThan(11e6);
  adaptive.record(Infinity);
  expect(adaptive.durationNs(P)).toBe(P);
});
