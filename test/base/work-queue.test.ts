import { expect, test } from 'vitest';
import { Task, TaskGroup, WorkQueue } from '../../src/base/work-queue.js';
import { FakeClock } from '../support/fake-clock.js';

function setUp() {
  const clock = new FakeClock();
  const work = new WorkQueue(clock);
  const addTask = (stepNs, { more = true, group = undefined, priority = 'low' } = {}) => {
    const counted = { steps: 0 };
    work.wake(
      new Task(() => {
        clock.sleep(stepNs);
        counted.steps++;
        return more;
      }, group),
      priority,
    );
    return counted;
  };
  const runUntil = (endNs) => {
    while (clock.now() < endNs) work.runnable ? work.runSlice() : clock.advance(10_000);
  };
  return { clock, work, addTask, runUntil };
}

test('endless work gets under a sixth of the time, shared equally whatever its steps cost', () => {
  const { addTask, runUntil } = setUp();
  const [cheap, costly] = [addTask(100_000), addTask(800_000)];
  runUntil(10e9);
  expect((cheap.steps * 100_000) / 10e9).toBeCloseTo(0.07, 2);
  expect((costly.steps * 800_000) / 10e9).toBeCloseTo(0.075, 2);
});

test('time is shared by user first, then by process, then by task', () => {
  const { addTask, runUntil } = setUp();
  const [kiosk, guest] = [new TaskGroup(), new TaskGroup()];
  const crowd = (count, group) => Array.from({ length: count }, () => addTask(50_000, { group }));
  const crowds = [
    crowd(300, new TaskGroup(kiosk)),
    crowd(1, new TaskGroup(kiosk)),
    crowd(7, new TaskGroup(guest)),
  ];
  runUntil(4e9);
  const steps = crowds.map((tasks) => tasks.reduce((sum, task) => sum + task.steps, 0));
  const total = steps.reduce((sum, each) => sum + each);
  expect(steps.map((each) => each / total)).toEqual(
    [0.25, 0.25, 0.5].map((share) => expect.closeTo(share, 2)),
  );
});

test('floods at all priorities take under a third of the time together, and none starves', () => {
  const { addTask, runUntil } = setUp();
  const floods = ['high', 'normal', 'low'].map((priority) => addTask(40_000, { priority }));
  runUntil(10e9);
  const shares = floods.map(({ steps }) => (steps * 40_000) / 10e9);
  expect(shares.reduce((sum, share) => sum + share)).toBeLessThan(1 / 3);
  expect(Math.min(...shares)).toBeGreaterThan(0.003);
});

test('a slice is short, and a higher priority runs while a lower one rests', () => {
  const { clock, work, addTask } = setUp();
  for (let i = 0; i < 100; i++) addTask(20_000);
  work.runSlice();
  expect(clock.now()).toBe(60_000);
  while (work.runnable) work.runSlice();
  const urgent = addTask(20_000, { more: false, priority: 'high' });
  work.runSlice();
  expect(urgent.steps).toBe(1);
});

test('a task that is woken at another priority moves there, and runs once', () => {
  const { work } = setUp();
  const order = [];
  const group = new TaskGroup(new TaskGroup());
  const [first, second] = ['first', 'second'].map((name) => Task.once(() => order.push(name), group));
  work.wake(first, 'high');
  work.wake(second, 'normal');
  work.wake(first, 'low');
  while (work.runnable) work.runSlice();
  expect(order).toEqual(['second', 'first']);
});

test('a step that took a minute, as under SIGSTOP, costs a short rest at most', () => {
  const { clock, work, addTask } = setUp();
  addTask(60e9);
  for (let i = 0; i < 20; i++) {
    work.runSlice();
    clock.advance(10e6);
    expect(work.runnable).toBe(true);
  }
});
