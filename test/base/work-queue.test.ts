import { expect, test } from 'vitest';
import { Task, WorkQueue } from '../../src/base/work-queue.js';
import { FakeClock } from '../support/fake-clock.js';

function setUp() {
  const clock = new FakeClock();
  const work = new WorkQueue(clock);
  const addTask = (stepNs, more = true) => {
    const counted = { steps: 0 };
    work.wake(
      new Task(() => {
        clock.sleep(stepNs);
        counted.steps++;
        return more;
      }),
    );
    return counted;
  };
  const runUntil = (endNs) => {
    while (clock.now() < endNs) work.runnable ? work.runSlice() : clock.advance(10_000);
  };
  return { clock, work, addTask, runUntil };
}

test('endless work gets a quarter of the time, shared equally whatever its steps cost', () => {
  const { addTask, runUntil } = setUp();
  const [cheap, costly] = [addTask(10_000), addTask(400_000)];
  runUntil(10e9);
  expect((cheap.steps * 10_000) / 10e9).toBeCloseTo(0.125, 2);
  expect((costly.steps * 400_000) / 10e9).toBeCloseTo(0.125, 2);
});

test('a slice is short, and a newcomer does not wait behind a flood', () => {
  const { clock, work, addTask } = setUp();
  for (let i = 0; i < 100; i++) addTask(20_000);
  work.runSlice();
  expect(clock.now()).toBe(60_000);
  while (clock.now() < 4e6) work.runSlice();
  const newcomer = addTask(20_000, false);
  while (newcomer.steps === 0) work.runSlice();
  expect(clock.now()).toBeLessThan(4e6 + 100 * 20_000 + 60_000);
});

test('a step that took a minute, as under SIGSTOP, costs a short rest', () => {
  const { clock, work, addTask } = setUp();
  addTask(60e9);
  work.runSlice();
  expect(work.runnable).toBe(false);
  clock.advance(4e6);
  expect(work.runnable).toBe(true);
});
