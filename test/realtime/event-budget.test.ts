import { expect, test } from 'vitest';
import { EventBudget, EventClaim } from '../../src/realtime/control/event-budget.js';
import { createRig } from '../support/rig.js';

function setUp(hz) {
  const rig = createRig();
  rig.addTimer('timer-0', hz);
  rig.run(500);
  const budget = new EventBudget(rig.clock, () => 80_000);
  const open = ({ pid = 1, json = false, ...params } = {}) => {
    const { connection } = rig.connect(params);
    return { connection, claim: new EventClaim(budget, pid, connection, json) };
  };
  /** Opens periodic connections until one is refused. */
  const fill = (paramsOf = () => ({}), rate = 1) => {
    const granted = [];
    for (let next = open(paramsOf(0)); granted.length < 2048 && next.claim.claimRate(rate); ) {
      next.connection.setVsyncRate(rate);
      next = open(paramsOf(granted.push(next)));
    }
    return granted;
  };
  return { rig, open, fill };
}

test.each([
  ['tubes', 60, 1, () => ({}), 1046],
  ['tubes', 240, 1, () => ({}), 246],
  ['tubes on every second vsync', 60, 2, () => ({}), 2048],
  ['JSON clients', 120, 1, () => ({ json: true }), 256],
  ['tubes with a wake-up each', 60, 1, (i) => ({ workDurationNs: i }), 50],
  ['tubes in a process each', 60, 1, (i) => ({ pid: i }), 1313],
])('the budget bounds %s at %d Hz', (_, hz, rate, paramsOf, count) => {
  expect(setUp(hz).fill(paramsOf, rate)).toHaveLength(count);
});

test("a program that leaks connections leaves room for its user's other programs", () => {
  const { open, fill } = setUp(240);
  fill();
  const others = [1e6, 2e6, 3e6].map((workDurationNs) => open({ pid: 2, json: true, workDurationNs }));
  expect(others.map(({ claim }) => claim.claimRate(1))).toEqual([true, true, true]);
});

test('a claim comes back when it is released, or when its client has stopped reading', () => {
  const { rig, fill } = setUp(240);
  const [released, paused] = fill();
  released.claim.release();
  expect(fill()).toHaveLength(1);
  paused.connection.pause();
  rig.run(50);
  expect(fill()).toHaveLength(1);
  paused.connection.resume();
  expect(paused.claim.renewRate()).toBe(false);
});

test('a rate that is refused leaves the one before it in place', () => {
  const { open, fill } = setUp(240);
  const { connection, claim } = open();
  claim.claimRate(24);
  connection.setVsyncRate(24);
  fill();
  fill(undefined, 24);
  expect([claim.claimRate(1), claim.renewRate()]).toEqual([false, true]);
});

test('claims follow the display to a higher rate', () => {
  const { rig, fill } = setUp(60);
  const crowd = fill().slice(0, 600);
  rig.scheduler.displays.pacesetter.modes.setMode(240);
  rig.run(200);
  expect(crowd.some(({ claim }) => !claim.renewRate())).toBe(true);
});

test('2,048 clients may each ask for a frame now and then, but not for every one', () => {
  const { rig, open } = setUp(60);
  const crowd = Array.from({ length: 2048 }, () => open({ json: true }));
  const granted = () => crowd.filter(({ claim }) => claim.claimOneShot(rig.clock.now())).length;
  for (let i = 0; i < 12; i++) {
    expect(granted()).toBe(2048);
    rig.run(300);
  }
  expect(Array.from({ length: 60 }, granted).at(-1)).toBeLessThan(270);
});

test('a client that asks for each frame keeps its claim beside a crowd, until it has been idle for a while', () => {
  const { rig, open, fill } = setUp(240);
  const { claim } = open();
  const drawFor = (frames) =>
    Array.from({ length: frames }, () => rig.run(1000 / 240) ?? claim.claimOneShot(rig.clock.now()));
  drawFor(240);
  fill();
  expect(drawFor(1000)).not.toContain(false);
  expect(fill()).toHaveLength(0);
  rig.run(2000);
  expect(fill()).toHaveLength(3);
});
