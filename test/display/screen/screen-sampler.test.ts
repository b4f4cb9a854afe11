import { describe, expect, test } from 'vitest';
import { simulate } from './simulation.js';

const RATES = [20, 24, 30, 60];
const SEEDS = Array.from({ length: 20 }, (_, index) => index + 1);
const TEN_YEARS_NS = 3.2e17;

/** The planes of each screen, given the plane under test. That one is on the first screen. */
const LAYOUTS = {
  'on the primary plane': (plane) => [[plane]],
  'on an overlay': (plane) => [[{ rate: 0 }, plane]],
  'with blocking commits': (plane) => [[{ ...plane, blocking: true }]],
  'at 144 Hz': (plane) => [[{ ...plane, hz: 144 }]],
  'at 60.3 Hz': (plane) => [[{ ...plane, hz: 60.3 }]],
  'beside slow screens': (plane) => [[plane], [{ rate: 1 }], [{ rate: 0.6 }], [{ rate: 0.3 }]],
  'beside a screen that blocks': (plane) => [[plane], [{ rate: 60, blocking: true }]],
};

/** Runs each seed, and so many phases, for a minute after settling. Two, three and four buffers take turns. */
function watch(layout, plane, options = {}) {
  return SEEDS.map((seed) => {
    const { world, run, follow } = simulate(seed, layout({ buffers: 2 + (seed % 3), ...plane }), options);
    run(options.settleS ?? 5);
    const before = world.wakeUps;
    const [seen] = follow(60);
    return { seen, wakeUpsPerSecond: (world.wakeUps - before) / 60 };
  });
}

const worst = (values) => values.reduce((a, b) => Math.max(a, b));
const errors = (seen, rate) => seen.map(({ updateRateHz }) => Math.abs(updateRateHz / rate - 1));
const statesOf = (seen) => [...new Set(seen.map(({ state }) => state))];

describe.each(Object.entries(LAYOUTS))('%s', (_, layout) => {
  test.each(RATES)('%i a second is always right to a tenth, within the budget', (rate) => {
    const runs = watch(layout, { rate });
    const seen = runs.flatMap((run) => run.seen);
    expect(statesOf(seen)).toEqual(['updating']);
    expect(worst(errors(seen, rate))).toBeLessThan(0.1);
    expect(worst(runs.map((run) => run.wakeUpsPerSecond))).toBeLessThan(9);
  });

  test('a picture that changes at least once a second never looks frozen', () => {
    // These include the rates at which buffers keep step with looks at a fixed distance.
    for (const rate of [1, 1.5, 2, 10 / 3, 4, 5, 10, 15, 50]) {
      const runs = watch(layout, { rate });
      const seen = runs.flatMap((run) => run.seen);
      expect(statesOf(seen), `${rate}`).toEqual(['updating']);
      expect(worst(seen.map(({ unchangedNs }) => unchangedNs)), `${rate}`).toBeLessThan(2.5e9);
      expect(worst(runs.map((run) => run.wakeUpsPerSecond)), `${rate}`).toBeLessThan(9);
    }
  });

  test.each([1, 24, 60])('a freeze at %i a second shows within 5 s, and so does its end', (rate) => {
    for (const seed of SEEDS) {
      const { screens, run, follow } = simulate(seed, layout({ rate, buffers: 2 + (seed % 2) }));
      const [{ planes, status }] = screens;
      run(10 + seed / 4);
      planes.at(-1).setRate(0);
      run(4.5);
      expect(status()).toMatchObject({ state: 'frozen', updateRateHz: 0 });
      run(95.5);
      expect(Math.abs(status().unchangedNs / 1e9 - 100)).toBeLessThan(1.5);
      planes.at(-1).setRate(rate);
      run(5);
      expect(statesOf(follow(5)[0])).toEqual(['updating']);
    }
  });
});

const alone = LAYOUTS['on the primary plane'];

test.each([1, 2, 5, 10, 15, 25, 50])('%i a second is right to a tenth as well', (rate) => {
  const seen = watch(alone, { rate }, { settleS: 10 }).flatMap((run) => run.seen);
  expect(worst(errors(seen, rate))).toBeLessThan(0.1);
});

test('a film on a 30 Hz display is right, after ten years of uptime', () => {
  const seen = watch(alone, { rate: 24, hz: 30 }, { startNs: TEN_YEARS_NS }).flatMap((run) => run.seen);
  expect(worst(errors(seen, 24))).toBeLessThan(0.1);
});

test('each change of rate is followed within 10 s', () => {
  for (const seed of SEEDS) {
    const { screens, run } = simulate(seed, alone({ rate: 60, buffers: 2 + (seed % 2) }));
    for (const rate of [20, 24, 30, 60, 30, 24, 20, 60, 24, 60]) {
      screens[0].planes[0].setRate(rate);
      run(10);
      expect(errors([screens[0].status()], rate)[0], `seed ${seed}, to ${rate}`).toBeLessThan(0.1);
    }
  }
});

test.each(RATES)('%i a second is mostly right where timers are late, or frames are dropped', (rate) => {
  const late = watch(alone, { rate }, { lateShare: 0.1 }).flatMap((run) => run.seen);
  const dropping = watch(alone, { rate, dropShare: 0.03 }).flatMap((run) => run.seen);
  expect(statesOf([...late, ...dropping])).toEqual(['updating']);
  for (const all of [errors(late, rate), errors(dropping, 0.97 * rate)]) {
    expect(all.filter((error) => error > 0.1).length / all.length).toBeLessThan(0.07);
  }
});

test('the budget holds when every timer is late, and for many screens that keep needing a search', () => {
  const slides = () => [0.3, 0.35, 0.4, 0.5, 0.6, 0.7, 60].map((rate) => [{ rate }]);
  for (const runs of [watch(alone, { rate: 60 }, { lateShare: 1 }), watch(slides, {})]) {
    expect(worst(runs.map((run) => run.wakeUpsPerSecond))).toBeLessThan(10);
  }
});

test('where nothing has flipped it cannot be told, even after other programs took the screen over', () => {
  const { world, screens, run, follow } = simulate(1, alone({ rate: 0, buffers: 100 }));
  const seen = [0, 0, 200, 0, 200].flatMap((waitS) => {
    screens[0].planes[0].flips++;
    const [statuses] = follow(5);
    run(waitS);
    return statuses;
  });
  expect(new Set(seen.map((each) => JSON.stringify(each)))).toEqual(
    new Set(['{"state":"unknown","updateRateHz":null,"unchangedNs":null}']),
  );
  const before = world.wakeUps;
  run(100);
  expect(world.wakeUps - before).toBeLessThan(210);
});

test('a screen that cannot be seen has no reading, and one that comes back still is frozen from then on', () => {
  const { screens, run } = simulate(1, alone({ rate: 60 }));
  const [screen] = screens;
  const { reader } = screen;
  run(10);
  screen.reader = { look: () => ({ picture: undefined, slept: false }) };
  screen.planes[0].setRate(0);
  run(100);
  expect(screen.status().state).toBe('unknown');
  screen.reader = reader;
  run(10);
  expect(screen.status().state).toBe('frozen');
  expect(screen.status().unchangedNs).toBeLessThanOrEqual(10e9);
});

test('with no screen it never wakes', () => {
  const { world, sampler, run } = simulate(1, alone({ rate: 60 }));
  run(10);
  sampler.setScreens([]);
  const before = world.wakeUps;
  run(100);
  expect(world.wakeUps).toBe(before);
});
