import { expect, test } from 'vitest';
import { pacedHz } from '../../../src/core/policy/pacing.js';
import { DEFAULT_POLICY_SETTINGS as DEFAULTS } from '../../../src/core/policy/settings.js';
import { CONTENT_HZ, DISPLAY_HZ, divides, RATE_VOTES, spreadMs } from './rates.js';

const CASES = DISPLAY_HZ.flatMap((hz) =>
  CONTENT_HZ.flatMap((fps) => RATE_VOTES.map((type) => ({ type, fps, hz }))),
);
const gets = ({ type, fps, hz }, settings = DEFAULTS) =>
  pacedHz({ type, hz: fps }, hz, settings, false) ?? hz;
const within = (minHz, maxHz) => {
  const ranges = { physical: DEFAULTS.primary.physical, render: { minHz, maxHz } };
  return { ...DEFAULTS, primary: ranges, appRequest: ranges };
};

test('a vote never gives less than it asked for, or than the display has', () => {
  expect(CASES.filter((each) => gets(each) < 0.9989 * Math.min(each.fps, each.hz))).toEqual([]);
});

test('a vote never makes the cadence less even', () => {
  const paced = CASES.filter((each) => gets(each) !== each.hz);
  expect(paced.filter((each) => spreadMs(gets(each), each.fps) > spreadMs(each.hz, each.fps))).toEqual([]);
});

test('a rate that divides within 0.1% is a cap', () => {
  const dividing = CASES.filter(({ fps, hz }) => divides(fps, hz));
  expect(dividing).toContainEqual({ type: 'exact', fps: 30, hz: 59.94 });
  expect(dividing.filter((each) => Math.abs(gets(each) / each.fps - 1) > 0.0011)).toEqual([]);
});

test.each([
  [30, Infinity],
  [60, Infinity],
  [0, 30],
  [40, 90],
])('no vote leaves a render range of %d to %d', (minHz, maxHz) => {
  const inside = (hz) => hz >= 0.995 * minHz && hz <= 1.005 * maxHz;
  const possible = CASES.filter(({ hz }) => Array.from({ length: 15 }, (_, n) => hz / (n + 1)).some(inside));
  expect(possible.filter((each) => !inside(gets(each, within(minHz, maxHz))))).toEqual([]);
});

test('a floor raises a vote to a multiple of itself, and the app request range widens it', () => {
  const film = { type: 'exact', fps: 24, hz: 144 };
  expect([30, 60, 80].map((minHz) => gets(film, within(minHz, Infinity)))).toEqual([48, 72, 144]);
  expect(gets(film, { ...within(60, 144), appRequest: within(24, 144).appRequest })).toBe(24);
});

test('a category gets the slowest fraction in its band', () => {
  const on = (hz) =>
    ['low', 'normal', 'high'].map((category) => pacedHz({ type: 'category', category }, hz, DEFAULTS, false));
  expect([on(59.94), on(144), on(240)]).toEqual([
    [29.97, undefined, undefined],
    [36, 72, undefined],
    [30, 60, 120],
  ]);
});

test('votes that name no rate, video under a touch, and votes that the operator has turned off pace nothing', () => {
  for (const type of ['min', 'max', 'noPreference', 'noVote']) {
    expect(pacedHz({ type }, 120, DEFAULTS, false)).toBeUndefined();
  }
  expect(pacedHz({ type: 'exactOrMultiple', hz: 30 }, 120, DEFAULTS, true)).toBeUndefined();
  expect(pacedHz({ type: 'exact', hz: 30 }, 120, DEFAULTS, true)).toBe(30);
  expect(
    pacedHz({ type: 'exact', hz: 30 }, 120, { ...DEFAULTS, contentOverrides: false }, false),
  ).toBeUndefined();
});
