import { describe, expect, test, vi } from 'vitest';
import { OneShotTimer } from '../../../src/core/policy/one-shot-timer.js';
import { RateChooser } from '../../../src/core/policy/rate-chooser.js';
import { RefreshRatePolicy } from '../../../src/core/policy/refresh-rate-policy.js';
import { DEFAULT_POLICY_SETTINGS } from '../../../src/core/policy/settings.js';
import { FakeClock } from '../../support/fake-clock.js';
import { mode } from './modes.js';

/** A display, first at `rates[0]`, that applies each choice at once unless `refuses`. */
function setUp(rates, settings = {}, { switching = true, refuses = false } = {}) {
  const clock = new FakeClock(1e12);
  const modes = rates.map(mode);
  const heard = { rates: [], kernelIdle: [] };
  const policy = new RefreshRatePolicy(clock, { ...DEFAULT_POLICY_SETTINGS, ...settings }, modes, modes[0], {
    onChoice(choice) {
      heard.rates.push(Math.round(1e9 / choice.mode.periodNs / choice.renderDivisor));
      if (refuses && choice.mode !== modes[0]) policy.rejectMode(choice.mode);
      else policy.setModes(modes, choice.mode);
    },
    onPacingChanged() {},
    onKernelIdle: (expired) => heard.kernelIdle.push(expired),
  });
  policy.setModeSwitching(switching);
  const layer = policy.addLayer();
  const play = (fps, frames, update = () => ({ presentNs: clock.now() })) => {
    for (let i = 0; i < frames; i++) {
      layer.recordUpdate(update());
      clock.advance(1e9 / fps);
    }
    const { vote } = layer;
    return vote?.hz === undefined ? vote?.type : Math.round(vote.hz);
  };
  const asleep = () => [...clock.timers].every(({ dueNs }) => dueNs === Infinity);
  return { clock, modes, policy, layer, heard, play, asleep };
}

test('by default nothing changes and no timer runs', () => {
  const { policy, heard, play, asleep, layer } = setUp([60, 120], {}, { switching: false });
  play(24, 100);
  policy.onTouch();
  layer.recordUpdate({});
  layer.setProperties({ focused: true });
  policy.removeLayer(layer);
  expect(asleep()).toBe(true);
  expect(heard).toEqual({ rates: [], kernelIdle: [] });
});

test("a vote divides the whole display's rate only if the operator allows it", () => {
  const { clock, policy, layer, heard, asleep } = setUp([120, 60], {}, { switching: false });
  layer.setVote({ type: 'default', hz: 30 });
  clock.advance(1e9);
  expect(heard.rates).toEqual([]);
  expect(asleep()).toBe(true);
  policy.setSettings({ ...DEFAULT_POLICY_SETTINGS, renderRateSwitching: true });
  expect(heard.rates).toEqual([30]);
});

test('the mode returns to rest when the voter hides or leaves', () => {
  const { clock, policy, layer, heard } = setUp([90, 60, 120]);
  for (const step of [
    () => layer.setVote({ type: 'max' }),
    () => layer.setProperties({ visible: false }),
    () => layer.setProperties({ visible: true }),
    () => policy.removeLayer(layer),
    () => layer.setVote({ type: 'min' }),
    () => policy.setDefaultMode(mode(60)),
    () => policy.followPacesetter(120),
  ]) {
    step();
    clock.advance(1e9);
  }
  expect(heard.rates).toEqual([120, 90, 120, 90, 60, 120]);
});

test("a mode of the compositor's own becomes the resting one", () => {
  const { clock, policy, modes } = setUp([60, 120]);
  policy.setModes(modes, modes[1]);
  clock.advance(1e9);
  expect(policy.describe().choice).toMatchObject({ mode: modes[1], renderDivisor: 1, reason: 'default' });
});

test('a refused mode is offered again only after a while', () => {
  const { clock, layer, heard } = setUp([60, 120], {}, { refuses: true });
  layer.setVote({ type: 'max' });
  clock.advance(29e9);
  expect(heard.rates).toEqual([120, 60]);
  clock.advance(2e9);
  expect(heard.rates).toEqual([120, 60, 120, 60]);
});

test('idle lowers the rate, a touch lifts it at once, an update ends idle', () => {
  const { clock, policy, heard, play, asleep } = setUp([90, 60, 120], {
    idleTimerNs: 1e9,
    touchTimerNs: 2e8,
  });
  play(60, 200);
  expect(heard.rates).toEqual([]);
  clock.advance(2e9);
  expect(asleep()).toBe(true);
  policy.onTouch();
  expect(heard.rates).toEqual([60, 120]);
  clock.advance(1e9);
  play(60, 2);
  expect(heard.rates).toEqual([60, 120, 60, 90]);
});

test('the power timer holds the top rate while off and just after', () => {
  const { clock, policy, heard } = setUp([60, 120], { powerTimerNs: 1e9 });
  policy.onPowerMode(false);
  clock.advance(5e9);
  policy.onPowerMode(true);
  clock.advance(0.9e9);
  expect(heard.rates).toEqual([120]);
  clock.advance(0.2e9);
  expect(heard.rates).toEqual([120, 60]);
});

test('kernel idle is reported on each change, and ends when its timer is turned off', () => {
  const { clock, policy, heard, play } = setUp([60], { kernelIdleTimerNs: 1e8 });
  clock.advance(1e9);
  play(60, 60);
  clock.advance(1e9);
  policy.setSettings(DEFAULT_POLICY_SETTINGS);
  expect(heard.kernelIdle).toEqual([true, false, true, false]);
});

test('a flood of votes is evaluated ten times a second, with equal votes merged', () => {
  const { clock, policy } = setUp([60, 120]);
  const choose = vi.spyOn(RateChooser.prototype, 'choose');
  for (let i = 0; i < 5000; i++) {
    policy.addLayer().setVote({ type: 'default', hz: i % 2 ? 30 : 60 });
    clock.advance(2e5);
  }
  expect(choose).toHaveBeenCalledTimes(10);
  expect(choose.mock.lastCall[0].map(({ weight }) => weight)).toEqual([2500, 2500]);
  choose.mockRestore();
});

test('a closed policy leaves no timer and says nothing', () => {
  const { clock, policy, layer, heard } = setUp([60, 120], { touchTimerNs: 1e8 });
  policy.close();
  layer.setVote({ type: 'max' });
  policy.onTouch();
  policy.setDefaultMode(mode(120));
  expect([clock.timers.size, heard.rates]).toEqual([0, []]);
});

test('a one-shot timer that is reset on every frame is armed about once an interval', () => {
  const clock = new FakeClock();
  const timer = new OneShotTimer(clock, () => {});
  const armAt = vi.spyOn([...clock.timers][0], 'armAt');
  timer.setInterval(1000, 'running');
  for (let i = 0; i < 500; i++) {
    clock.advance(10);
    timer.reset();
  }
  expect(armAt).toHaveBeenCalledTimes(6);
  clock.advance(999);
  expect(timer.state).toBe('running');
  clock.advance(1);
  expect(timer.state).toBe('expired');
});

describe('content detection', () => {
  const detecting = (rates = [60, 90]) => setUp(rates, { contentDetection: true, touchTimerNs: 2e8 });

  test.each([
    [54, 60],
    [64.9, 60],
    [23.976, 24],
    [25, 25],
    [50, 50],
    [90, 90],
  ])('steady %d fps votes %d within 0.75 s', (fps, hz) => {
    expect(detecting().play(fps, Math.floor(fps * 0.75))).toBe(hz);
  });

  test('a rate near a boundary does not flap', () => {
    const { play } = detecting();
    expect([27.1, 26.9, 26, 26.9].map((fps) => play(fps, 90))).toEqual([30, 30, 24, 24]);
  });

  test('a higher rate is followed within a second, and a lower one only after three', () => {
    const { play } = detecting();
    expect([24, 25, 50, 60].map((fps) => play(fps, fps))).toEqual([24, 25, 50, 60]);
    expect([1, 2, 3, 4].map(() => play(30, 27))).toEqual([60, 60, 60, 30]);
  });

  test.each([
    [24, 60],
    [25, 60],
    [50, 60],
    [24, 50],
    [25, 72],
  ])('%d fps is found, and held, from presents on a %d Hz grid', (fps, hz) => {
    const { clock, play } = detecting();
    const onGrid = () => ({ presentNs: (Math.ceil((clock.now() * hz) / 1e9 + 0.01) * 1e9) / hz });
    play(fps, 4 * fps, onGrid);
    expect(new Set(Array.from({ length: 200 }, () => play(fps, 1, onGrid)))).toEqual(new Set([fps]));
  });

  test('needs no present times, and reaches the fastest mode', () => {
    expect(detecting().play(30, 30, () => ({}))).toBe(30);
    expect(detecting([60, 360]).play(360, 360)).toBe(360);
  });

  test('rare updates vote min, animations max, small ones nothing', () => {
    expect(detecting().play(5, 4)).toBe('min');
    expect(detecting().play(5, 3)).toBe('max');
    expect(detecting().play(5, 9, () => ({ animating: true }))).toBe('max');
    expect(detecting().play(60, 60, () => ({ dirtyArea: 0.001 }))).toBeUndefined();
  });

  test('a touch clears the history, and a pending mode change suspends it', () => {
    const { policy, play } = detecting();
    play(30, 30);
    policy.onTouch();
    policy.setModeChangePending(true);
    expect(play(30, 60)).toBe('max');
    policy.setModeChangePending(false);
    expect(play(30, 30)).toBe(30);
  });

  test('drives the mode, and sleeps once the content stops', () => {
    const { clock, heard, play, asleep } = detecting([60, 50, 144]);
    play(25, 75);
    clock.advance(2e9);
    expect(heard.rates).toEqual([144, 50, 60]);
    expect(asleep()).toBe(true);
  });
});
