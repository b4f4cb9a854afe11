import { expect, test } from 'vitest';
import { RateChooser } from '../../../src/core/policy/rate-chooser.js';
import { RefreshRateSelector } from '../../../src/core/policy/refresh-rate-selector.js';
import { DEFAULT_POLICY_SETTINGS } from '../../../src/core/policy/settings.js';
import { seededRandom } from '../../support/random.js';
import { mode } from './modes.js';
import { CONTENT_HZ, DISPLAY_HZ, divides, RATE_VOTES, spreadMs } from './rates.js';

const layer = (type, hz, rest = {}) => ({ vote: { type, hz }, focused: false, weight: 1, ...rest });

/** The display rests at the first of the rates. */
function chosenHz(rates, layers, settings = {}) {
  const modes = rates.map(mode);
  const selector = new RefreshRateSelector(
    { ...DEFAULT_POLICY_SETTINGS, ...settings },
    modes,
    modes[0],
    modes[0],
  );
  const { hz } = new RateChooser(selector).choose(
    layers,
    { power: false, touch: false, idle: false },
    0,
    false,
  );
  return Number(hz.toFixed(3));
}

const random = seededRandom(13);
const any = (items) => items[Math.floor(random.uniform() * items.length)];
const CASES = Array.from({ length: 4000 }, () => {
  const rates = [...new Set(Array.from({ length: any([1, 2, 3, 5]) }, () => any(DISPLAY_HZ)))];
  const [type, fps, renderRateSwitching] = [any(RATE_VOTES), any(CONTENT_HZ), any([false, true])];
  return { rates, type, fps, renderRateSwitching };
});
const outcomes = CASES.map(({ rates, type, fps, ...settings }) => ({
  rates,
  type,
  fps,
  hz: chosenHz(rates, [layer(type, fps)], settings),
}));

test('whatever the modes, a vote gets no less than it asked for if one of them has that', () => {
  const possible = outcomes.filter(({ rates, fps }) => Math.max(...rates) >= 0.999 * fps);
  expect(possible.filter(({ hz, fps }) => hz < 0.9989 * fps)).toEqual([]);
});

test('whatever the modes, content plays no less evenly than with no vote', () => {
  const moved = outcomes.filter(
    ({ type, rates, fps, hz }) => type !== 'atLeast' && rates[0] >= fps && hz !== rates[0],
  );
  expect(moved.filter(({ rates, fps, hz }) => spreadMs(hz, fps) > 1.01 * spreadMs(rates[0], fps))).toEqual(
    [],
  );
});

test('fixed-rate content gets a mode that it divides within 0.1%, if there is one', () => {
  const possible = outcomes.filter(
    ({ type, rates, fps }) => type.startsWith('exact') && rates.some((hz) => divides(fps, hz)),
  );
  expect(possible.filter(({ fps, hz }) => !divides(fps, hz))).toEqual([]);
});

test.each([
  [24, [59.94, 60], 60],
  [23.976, [59.94, 60], 59.94],
  [25, [59.94, 60], 60],
  [29.97, [59.94, 60], 59.94],
  [24, [119.88, 120], 120],
  [23.976, [119.88, 120], 119.88],
  [23.976, [23.976, 24], 23.976],
  [24, [89.91, 90], 90],
])('%d fps film on %j gets %d, whichever is active', (fps, rates, hz) => {
  const film = [layer('exactOrMultiple', fps)];
  expect([chosenHz(rates, film), chosenHz([...rates].reverse(), film)]).toEqual([hz, hz]);
});

test('a category gets its lower bound, even from a mode above its band', () => {
  const category = (name) => ({ ...layer('category'), vote: { type: 'category', category: name } });
  expect(chosenHz([60, 144], [category('high')])).toBe(144);
  expect(chosenHz([60, 120], [category('high'), category('normal')])).toBe(120);
});

test('a video does not hold the display down against a client that wants speed', () => {
  expect(chosenHz([60, 90], [layer('exactOrMultiple', 60, { weight: 0.1 }), layer('max')])).toBe(90);
});

test("the operator's ranges and threshold outrank the guarantees", () => {
  const upTo = (maxHz) => ({ physical: { minHz: 0, maxHz }, render: { minHz: 0, maxHz } });
  const settings = { primary: upTo(60), appRequest: upTo(120) };
  expect(chosenHz([60, 120, 144], [layer('default', 100)], settings)).toBe(60);
  expect(chosenHz([60, 120, 144], [layer('default', 100, { focused: true })], settings)).toBe(120);
  expect(chosenHz([120, 60], [layer('exactOrMultiple', 24)], { multipleThresholdHz: 120 })).toBe(60);
});
