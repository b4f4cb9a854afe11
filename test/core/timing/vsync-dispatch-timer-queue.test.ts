import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  VsyncCallback,
  VsyncDispatchTimerQueue,
} from '../../../src/core/timing/vsync-dispatch-timer-queue.js';
import { VsyncGrid } from '../../../src/core/timing/vsync-grid.js';
import { FakeClock } from '../../support/fake-clock.js';

/** A period of 1000 gives Android's test values: a slack of 30 and a minimum distance of 200. */
function setUp({ periodNs = 1000, leadNs = 0, headStartNs = 0 } = {}) {
  const clock = new FakeClock();
  const grid = new VsyncGrid(0, periodNs);
  const batches = [];
  const dispatch = new VsyncDispatchTimerQueue(
    clock,
    grid,
    { leadNs, headStartNs, collect() {}, deliver: () => batches.push(clock.now()) },
    { onDemand() {}, onDelivered() {} },
  );
  const add = (work, ready = 0, then = () => {}) => {
    const fired = [];
    const onWakeUp = () => {
      fired.push({
        at: clock.now(),
        vsync: callback.vsyncNs,
        wake: callback.wakeUpNs,
        deadline: callback.deadlineNs,
        number: callback.vsyncNumber,
      });
      then(entry);
    };
    const callback = new VsyncCallback({ onWakeUp });
    const entry = {
      callback,
      fired,
      schedule(workNs = callback.workDurationNs) {
        callback.workDurationNs = workNs;
        dispatch.schedule(callback);
      },
    };
    callback.readyDurationNs = ready;
    entry.schedule(work);
    return entry;
  };
  const move = (anchorNs, newPeriodNs = periodNs) => {
    grid.moveTo(anchorNs, newPeriodNs, clock.now());
    dispatch.followGrid();
  };
  return { clock, grid, dispatch, add, move, batches };
}

const again = (entry) => entry.schedule();

describe("Android's examples", () => {
  test('the wake-up leaves room for work and ready', () => {
    const { clock, add } = setUp();
    const { fired } = add(100, 70);
    clock.advanceTo(5000);
    expect(fired).toEqual([{ at: 830, vsync: 1000, wake: 830, deadline: 930, number: 1 }]);
  });

  test.each([
    [371, [600]],
    [370, [600, 630]],
  ])('beside work 400, work %i fires at %j', (work, expected) => {
    const { clock, add, batches } = setUp();
    add(400);
    const second = add(work);
    clock.advanceTo(1000);
    expect(batches).toEqual(expected);
    expect(second.fired).toMatchObject([{ at: expected.at(-1), wake: 1000 - work }]);
  });

  test('scheduling from the callback aims at a later vsync', () => {
    const { clock, add } = setUp();
    const { fired } = add(400, 0, (entry) => entry.fired.length === 1 && entry.schedule(100));
    clock.advanceTo(5000);
    expect(fired[1]).toMatchObject({ wake: 1900, vsync: 2000 });
  });

  test('more work fires at once rather than skip the target', () => {
    const { clock, add } = setUp();
    const entry = add(100);
    clock.advanceTo(700);
    entry.schedule(500);
    clock.advanceTo(5000);
    expect(entry.fired).toMatchObject([{ at: 700, vsync: 1000, wake: 700 }]);
  });

  test('a late timer fires both, with their planned times', () => {
    const { clock, add } = setUp();
    clock.latenessNs = () => 190;
    const entries = [add(400), add(200)];
    clock.advanceTo(1000);
    expect(entries.map(({ fired }) => fired)).toMatchObject([
      [{ at: 790, wake: 600 }],
      [{ at: 790, wake: 800 }],
    ]);
  });
});

test('a cancelled callback does not fire, and leaves no timer', () => {
  const { clock, add, dispatch } = setUp();
  const entry = add(100);
  dispatch.cancel(entry.callback);
  expect([...clock.timers].map(({ dueNs }) => dueNs)).toEqual([Infinity]);
  clock.advanceTo(5000);
  expect(entry.fired).toEqual([]);
});

test('the lead moves the firing, not the planned times', () => {
  const { clock, add } = setUp({ leadNs: 80 });
  const { fired } = add(100, 0, again);
  clock.advanceTo(2000);
  expect(fired).toMatchObject([
    { at: 820, wake: 900 },
    { at: 1820, wake: 1900 },
  ]);
});

test('a correction moves the armed vsync, even when its wake-up is then past', () => {
  const { clock, add, move } = setUp();
  const { fired } = add(100, 0, again);
  clock.advanceTo(880);
  move(-50);
  clock.advanceTo(2000);
  expect(fired).toMatchObject([
    { at: 880, vsync: 950, number: 1 },
    { at: 1850, vsync: 1950, number: 2 },
  ]);
});

test('a vsync that moves later after it has fired does not fire again', () => {
  const { clock, add, move } = setUp();
  const { fired } = add(100, 0, again);
  clock.advanceTo(910);
  move(150);
  clock.advanceTo(2100);
  expect(fired.map(({ vsync }) => vsync)).toEqual([1000, 2150]);
});

test('a step takes every Nth vsync and wakes for no other', () => {
  const { clock, add, dispatch, batches } = setUp();
  const entry = add(100, 0, again);
  dispatch.cancel(entry.callback);
  entry.callback.step = 3;
  entry.schedule();
  clock.advanceTo(9000);
  expect(batches).toEqual([2900, 5900, 8900]);
});

test('at 500 Hz every vsync fires', () => {
  const { clock, add } = setUp({ periodNs: 2e6 });
  clock.latenessNs = () => 150_000;
  const { fired } = add(2e6, 1e6, again);
  clock.advanceTo(1e9);
  expect(fired.map(({ number }) => number)).toEqual(Array.from({ length: 500 }, (_, i) => i + 2));
});

test('after a long stop, the first wake-up is for a vsync still to come', () => {
  const { clock, add } = setUp({ periodNs: 1e7 });
  const { fired } = add(4e6, 0, again);
  clock.sleep(2e9);
  clock.advance(1e7);
  expect(fired).toMatchObject([{ at: 2e9 + 6e6, vsync: 2e9 + 1e7 }]);
});

test('whatever happens, no vsync fires twice, time never goes back, and nothing armed is lost', () => {
  const index = fc.nat(2);
  const operation = fc.oneof(
    fc.record({ wait: fc.nat(2500) }),
    fc.record({ index, work: fc.nat(3000) }),
    fc.record({ index, cancel: fc.constant(true) }),
    fc.record({
      shift: fc.integer({ min: -999, max: 999 }),
      periodNs: fc.constantFrom(1000, 1003, 500, 2400),
    }),
    fc.record({ lateness: fc.nat(1500) }),
  );
  const property = fc.property(
    fc.array(operation, { maxLength: 60, size: 'max' }),
    fc.nat(50),
    (operations, leadNs) => {
      const { clock, add, move, dispatch } = setUp({ leadNs });
      const entries = [add(100, 0, again), add(1500, 300, again), add(400)];
      for (const step of operations) {
        if ('wait' in step) clock.advance(step.wait);
        else if ('work' in step) entries[step.index].schedule(step.work);
        else if ('cancel' in step) dispatch.cancel(entries[step.index].callback);
        else if ('shift' in step) move(clock.now() + step.shift, step.periodNs);
        else clock.latenessNs = () => step.lateness;
      }
      const owed = entries.map(({ callback, fired }) => fired.length + Number(dispatch.isArmed(callback)));
      clock.advance(20_000);
      entries.forEach(({ fired }, i) => {
        expect(fired.length).toBeGreaterThanOrEqual(owed[i]);
        fired.slice(1).forEach((each, before) => {
          expect(each.number).toBeGreaterThan(fired[before].number);
          expect(each.vsync - fired[before].vsync).toBeGreaterThanOrEqual(400);
          expect(each.wake).toBeGreaterThan(fired[before].wake);
          expect(each.at).toBeGreaterThanOrEqual(each.wake - leadNs - 72);
        });
      });
    },
  );
  fc.assert(property, { seed: 4, numRuns: 500 });
});

test('a crowd gets a longer head start, and a lone client beside it does not', () => {
  const { clock, add } = setUp({ headStartNs: 50 });
  const again = (entry) => entry.schedule();
  const [member] = Array.from({ length: 1200 }, () => add(600, 0, again));
  const lone = add(200, 0, again);
  clock.advanceTo(1999);
  expect(member.fired.map(({ at, wake }) => wake - at)).toEqual([50, 150]);
  expect(lone.fired.map(({ at, wake }) => wake - at)).toEqual([50, 50]);
});

test('a head start fires early, and a timer that is late within it takes no later wake-up along', () => {
  const { clock, add } = setUp({ leadNs: 10, headStartNs: 200 });
  clock.latenessNs = () => 150;
  const [first, second] = [add(500), add(400)];
  clock.advanceTo(999);
  expect(first.fired).toMatchObject([{ at: 440, wake: 500 }]);
  expect(second.fired).toMatchObject([{ at: 590, wake: 600 }]);
});
