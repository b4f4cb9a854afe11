import { expect, test } from 'vitest';
import { divisor } from '../../../src/core/policy/divisor.js';
import { layerScore } from '../../../src/core/policy/layer-score.js';
import { followerChoice, RefreshRateSelector } from '../../../src/core/policy/refresh-rate-selector.js';
import { DEFAULT_POLICY_SETTINGS } from '../../../src/core/policy/settings.js';
import { mode } from './modes.js';

const layer = (type, hz, rest = {}) => ({ vote: { type, hz }, focused: false, weight: 1, ...rest });
const range = (minHz, maxHz) => ({ minHz, maxHz });
const ANY = range(0, Infinity);

/** The first rate is the active and default mode. */
function select(rates, layers, signals = {}, settings = {}) {
  const modes = rates.map(mode);
  const selector = new RefreshRateSelector(
    { ...DEFAULT_POLICY_SETTINGS, ...settings },
    modes,
    modes[0],
    modes[0],
  );
  return selector.select(layers, { power: false, touch: false, idle: false, ...signals });
}
const chosen = (...args) => Math.round(select(...args).best.hz);

test('divisor tells 60 from 59.94', () => {
  expect([divisor(120, 30), divisor(60, 59.94), divisor(30, 60), divisor(60, 0)]).toEqual([4, 0, 0, 0]);
});

test.each([
  [{ type: 'heuristic', hz: 24 }, 60, 0.475],
  [{ type: 'heuristic', hz: 24 }, 90, 0.317],
  [{ type: 'heuristic', hz: 25 }, 48, 0],
  [{ type: 'heuristic', hz: 90 }, 60, (0.95 * 60) / 90 / 11],
  [{ type: 'exactOrMultiple', hz: 29.97 }, 60, 0.76],
  [{ type: 'atLeast', hz: 80 }, 90, 0.95],
  [{ type: 'atLeast', hz: 120 }, 60, 0.2375],
  [{ type: 'exact', hz: 30 }, 60, 0],
  [{ type: 'max' }, 60, 0.25],
  [{ type: 'category', category: 'normal' }, 72, 1],
  [{ type: 'category', category: 'normal' }, 120, 1],
  [{ type: 'category', category: 'low' }, 120, 1],
  [{ type: 'category', category: 'high' }, 60, 0.667],
  [{ type: 'default' }, 60, 0],
  [{ type: 'default', hz: 1e-320 }, 60, 0],
])('%o scores %d Hz at %d', (vote, hz, score) => {
  expect(layerScore(vote, hz, 120, false)).toBeCloseTo(score, 3);
});

test.each([
  [[60, 90], 'heuristic', [24], 60],
  [[60, 90], 'heuristic', [45], 90],
  [[90, 60], 'heuristic', [30], 60],
  [[30, 60, 72, 90, 120], 'heuristic', [24, 60], 120],
  [[60, 72, 90, 120], 'default', [55], 90],
  [[60, 72, 90, 120], 'default', [65], 60],
  [[60, 72, 90, 120], 'default', [40], 120],
  [[90, 60, 120], 'exact', [50], 90],
  [[90, 60, 120], 'min', [undefined], 60],
  [[90, 60, 120], 'noPreference', [undefined], 90],
  [[50, 59.94], 'exact', [30], 60],
  [[90, 60, 120], 'max', [undefined], 120],
  [[90, 60, 120], 'default', [], 90],
])('modes %j with %s votes %j give %d', (rates, type, votes, expected) => {
  const layers = votes.map((hz) => layer(type, hz));
  expect(chosen(rates, layers)).toBe(expected);
});

test.each([
  [{ power: true, idle: true }, [layer('default', 60)], 120, 'power'],
  [{ touch: true, idle: true }, [layer('heuristic', 60)], 120, 'touch'],
  [{ idle: true }, [layer('default', 120)], 60, 'idle'],
  [{ touch: true }, [layer('exactOrMultiple', 60)], 120, 'touch'],
  [{ touch: true }, [layer('default', 60)], 60, 'votes'],
  [{ touch: true }, [layer('exact', 60)], 60, 'votes'],
  [{ touch: true }, [layer('exact', 60), layer('heuristic', 60)], 120, 'touch'],
])('signals %o', (signals, layers, hz, reason) => {
  const selection = select([90, 60, 120], layers, signals);
  expect([Math.round(selection.best.hz), selection.reason]).toEqual([hz, reason]);
});

test('a divided rate comes from the slowest mode that gives it, and only when allowed', () => {
  const votes = [layer('default', 30)];
  const dividing = { renderRateSwitching: true };
  expect(select([120, 60], votes, {}, dividing).best).toMatchObject({ mode: mode(60), renderDivisor: 2 });
  expect(select([120, 60], [], { idle: true }, dividing).best).toMatchObject({
    mode: mode(60),
    renderDivisor: 1,
  });
  expect(select([120], votes).best.renderDivisor).toBe(1);
});

test('only a focused layer leaves the primary range, and never the app request range', () => {
  const settings = {
    primary: { physical: range(60, 60), render: ANY },
    appRequest: { physical: range(60, 90), render: ANY },
  };
  const rates = [59.95, 90, 120];
  expect(chosen(rates, [layer('default', 90)], {}, settings)).toBe(60);
  expect(chosen(rates, [layer('default', 90, { focused: true })], { idle: true }, settings)).toBe(90);
  expect(chosen(rates, [layer('default', 120, { focused: true })], {}, settings)).toBe(90);
});

test('ranges that no mode meets leave the active mode', () => {
  const none = { physical: range(200, 300), render: range(200, 300) };
  expect(chosen([90, 60], [layer('max')], {}, { primary: none, appRequest: none })).toBe(90);
});

test('the threshold keeps film off a fast mode unless another layer wants one', () => {
  const film = layer('exactOrMultiple', 24);
  const settings = { multipleThresholdHz: 120 };
  expect(chosen([60, 120], [film])).toBe(120);
  expect(chosen([60, 120], [film], {}, settings)).toBe(60);
  expect(chosen([60, 120, 144], [film, layer('default', 120, { weight: 0.1 })], {}, settings)).toBe(120);
});

test('a follower takes the rate of the pacesetter if it has it', () => {
  expect(followerChoice(select([60, 90], []), 90).mode).toEqual(mode(90));
  expect(followerChoice(select([60], []), 90).mode).toEqual(mode(60));
});
