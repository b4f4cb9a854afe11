import fc from 'fast-check';
import { expect, test } from 'vitest';
import { vsyncConfigsFor } from '../../../src/core/frames/vsync-configuration.js';

const unset = { late: {}, early: {}, earlyGpu: {} };
const durations = (pairs) => ({ scheme: 'durations', ...unset, ...pairs });
const offsets = (pairs) => ({ scheme: 'offsets', ...unset, highRate: unset, ...pairs });

test.each([
  [16666667, {}, 1000000, 1000000],
  [16666667, { sfNs: 10500000, appNs: 20500000 }, 6166667, 2333334],
  [11111111, { sfNs: 16000000, appNs: 16500000 }, -4888889, 833333],
])('durations become offsets: period %d, %o', (periodNs, late, sfOffsetNs, appOffsetNs) => {
  expect(vsyncConfigsFor(durations({ late }), periodNs).late).toMatchObject({ sfOffsetNs, appOffsetNs });
});

test.each([
  [11111111, {}, 10111111, 21222222],
  [16666667, {}, 15666667, 16666667],
  [16e6, { late: { sfNs: 12e6 }, thresholdNs: 12e6 }, 20e6, 27e6],
])('offsets become durations: period %d, %o', (periodNs, pairs, sfDurationNs, appDurationNs) => {
  expect(vsyncConfigsFor(offsets(pairs), periodNs).late).toMatchObject({ sfDurationNs, appDurationNs });
});

test('unset early values inherit late ones', () => {
  const configs = vsyncConfigsFor(durations({ late: { appNs: 5e6, sfNs: 4e6 }, early: { sfNs: 9e6 } }), 16e6);
  expect(configs.early).toMatchObject({ appDurationNs: 5e6, sfDurationNs: 9e6 });
  expect(configs.earlyGpu).toEqual(configs.late);
});

test('durations are whole and positive at any rate', () => {
  const value = fc.option(fc.integer({ min: -50e6, max: 50e6 }), { nil: undefined });
  const pair = fc.record({ appNs: value, sfNs: value });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 1000 }), pair, (hz, late) => {
      for (const settings of [durations({ late }), offsets({ late, highRate: { ...unset, late } })]) {
        const config = vsyncConfigsFor(settings, 1e9 / hz).early;
        expect(Object.values(config).every(Number.isInteger)).toBe(true);
        expect(Math.min(config.appDurationNs, config.sfDurationNs)).toBeGreaterThan(0);
      }
    }),
    { seed: 1, numRuns: 500 },
  );
});
