import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createRig, schedulerSettings } from '../../support/rig.js';
import { steps } from '../../support/series.js';

const USER = { pid: 7, uid: 1000, admin: false };

/** 100 Hz, so that a vsync is every 10 ms. */
function setUp(config = '') {
  const rig = createRig({ config });
  rig.addTimer('timer-0', 100);
  rig.run(500);
  return rig;
}

test('a connection starts silent', () => {
  const rig = setUp();
  const end = rig.connect();
  rig.run(1000);
  expect(end.events).toEqual([]);
});

test('a request gives one event, then is suppressed for a vsync, then ends', () => {
  const rig = setUp();
  const { connection, events } = rig.connect();
  connection.requestNextVsync();
  connection.requestNextVsync();
  const states = [connection.request];
  for (let i = 0; i < 3; i++) {
    rig.run(10);
    states.push(connection.request);
  }
  expect(states).toEqual(['single', 'suppressed', 'none', 'none']);
  expect(events).toHaveLength(1);
});

test('a request on each event gets every vsync', () => {
  const rig = setUp();
  const end = rig.connect();
  for (let i = 0; i < 20; i++) {
    end.connection.requestNextVsync();
    rig.run(10);
  }
  expect(steps(end.events, 'count')).toEqual(Array(19).fill(1));
});

test('rate N gives the vsyncs whose count it divides, and a request changes nothing', () => {
  const rig = setUp();
  const end = rig.connect({ rate: 6 });
  end.connection.requestNextVsync();
  rig.run(600);
  expect(end.events.map(({ count }) => count % 6)).toEqual(Array(10).fill(0));
  expect(steps(end.events, 'expectedPresentNs')).toEqual(Array(9).fill(60e6));
  end.connection.setVsyncRate(0);
  rig.run(600);
  expect(end.events).toHaveLength(10);
});

test.each([
  [{ source: 'app' }, 7e6, 4e6],
  [{ source: 'appSf' }, 10e6, 4e6],
  [{ source: 'sf' }, 4e6, 0],
  [{ workDurationNs: 2e6 }, 2e6, 4e6],
  [{ workDurationNs: 0, readyDurationNs: 0 }, 0, 0],
  [{ workDurationNs: 45e6, readyDurationNs: 1e6 }, 45e6, 1e6],
])('%j wakes %i ns before its deadline, %i ns before the vsync', (params, workNs, readyNs) => {
  const rig = setUp('[durations]\napp = "7ms"\nsf = "4ms"');
  const { events } = rig.connect({ ...params, rate: 1 });
  rig.run(100);
  expect(events).toHaveLength(10);
  for (const event of events) {
    expect(event.sentAtNs).toBe(event.timestampNs);
    expect([event.deadlineNs - event.timestampNs, event.expectedPresentNs - event.deadlineNs]).toEqual([
      workNs,
      readyNs,
    ]);
    expect(event.expectedPresentNs % 10e6).toBe(0);
  }
});

test('offsets say the same as durations', () => {
  const rig = setUp('[offsets.high_rate]\napp = "3ms"\nsf = "6ms"');
  const [app, sf] = [rig.connect({ rate: 1 }), rig.connect({ rate: 1, source: 'sf' })];
  rig.run(10);
  expect([app.events[0].timestampNs % 10e6, sf.events[0].timestampNs % 10e6]).toEqual([3e6, 6e6]);
});

test('the latest data is the first frame that can still be made', () => {
  const rig = setUp('[durations]\napp = "7ms"\nsf = "4ms"');
  rig.run(2);
  const { connection } = rig.connect();
  const event = connection.getLatestVsyncEventData();
  const nowNs = rig.clock.now();
  expect(event).toMatchObject({
    timestampNs: nowNs,
    deadlineNs: nowNs + 14e6,
    expectedPresentNs: nowNs + 18e6,
    preferredIndex: 1,
  });
  expect(connection.tokens.resolve(event.vsyncId)).toMatchObject({ expectedPresentNs: nowNs + 18e6 });
});

test('a full socket does not lose a one-shot request', () => {
  const rig = setUp();
  const end = rig.connect();
  end.full = true;
  end.connection.requestNextVsync();
  rig.run(100);
  end.full = false;
  rig.run(100);
  expect(end.events).toHaveLength(1);
  expect(rig.display().counters).toMatchObject({ eventsSent: 1, eventsDropped: 10 });
});

test('a paused connection sets no timer, counts what it misses, and goes on when it is resumed', () => {
  const rig = setUp();
  const [periodic, oneShot] = [rig.connect({ rate: 2 }), rig.connect()];
  oneShot.connection.requestNextVsync();
  for (const { connection } of [periodic, oneShot]) connection.pause();
  rig.scheduler.displays.pacesetter.applyDurations();
  expect(rig.scheduler.displays.pacesetter.schedule.dispatch.idle).toBe(true);
  rig.run(1000);
  const dropped = () => [
    ...rig.status().connections.map((each) => each.eventsDropped),
    rig.display().counters.eventsDropped,
  ];
  expect(dropped()).toEqual([50, 100, 150]);
  for (const { connection } of [periodic, oneShot]) connection.resume();
  rig.run(100);
  expect([periodic.events.length, oneShot.events.length]).toEqual([5, 1]);
  expect(dropped()).toEqual([50, 100, 150]);
});

test("a busy client does not expire another's ids", () => {
  const rig = setUp();
  const [quiet, busy] = [rig.connect(), rig.connect({ rate: 1 })];
  quiet.connection.requestNextVsync();
  rig.run(20_000);
  for (let i = 0; i < 2000; i++) busy.connection.getLatestVsyncEventData();
  const { vsyncId, expectedPresentNs } = quiet.events[0];
  expect(quiet.connection.tokens.resolve(vsyncId)).toMatchObject({ expectedPresentNs });
  expect(busy.connection.tokens.resolve(vsyncId)).toBe('expired');
});

test("an override throttles its uid's requests and rate 1, but not rate N, and nobody else", () => {
  const rig = setUp();
  const [throttled, everyThird, other] = [
    rig.connect({ peer: USER, rate: 1, events: ['frameRateOverride'] }),
    rig.connect({ peer: USER, rate: 3 }),
    rig.connect({ peer: { ...USER, uid: 1001 }, rate: 1, events: ['frameRateOverride'] }),
  ];
  rig.scheduler.setFrameRateOverride(1000, 25);
  rig.run(1200);
  expect([throttled, everyThird, other].map(({ events }) => events.length)).toEqual([30, 40, 120]);
  expect(throttled.events[0].frameIntervalNs).toBe(40e6);
  rig.scheduler.setFrameRateOverride(1000, 0);
  rig.run(10);
  expect(throttled.noticed('frameRateOverride').map(({ overrides }) => overrides)).toEqual([
    [{ uid: 1000, hz: 25 }],
    [],
  ]);
  expect([everyThird.notices, other.notices]).toEqual([[], []]);
});

test.each([
  [50, 1, 50],
  [60.3, 1, 60.3],
  [100, 1, 50],
  [120, 1, 60],
  [120, 2, 60],
  [120, 4, 30],
  [240, 2, 60],
  [240, 5, 48],
])('while a %d Hz display is off, a client at rate %i gets %d synthetic frames a second', (hz, rate, fps) => {
  const rig = createRig();
  rig.addTimer('timer-0', hz);
  const end = rig.connect({ rate });
  rig.run(500);
  rig.scheduler.displays.pacesetter.setPowerMode('off');
  end.take();
  rig.run(10_000);
  const events = end.take();
  expect(events.length).toBeCloseTo(10 * fps, -0.5);
  expect(events.every(({ synthetic }) => synthetic)).toBe(true);
  expect(rig.display()).toMatchObject({ state: 'off', hardwareVsyncState: 'disallowed' });
  rig.scheduler.displays.pacesetter.setPowerMode('on');
  rig.run(200);
  expect(end.events.at(-1)).toMatchObject({ synthetic: false, frameIntervalNs: Math.round(1e9 / hz) });
  expect(steps(end.events, 'count').at(-1)).toBe(rate);
});

test('with vsync omitted while off, a request waits for the display', () => {
  const rig = setUp('[displays]\nomit_vsync_when_off = true');
  const end = rig.connect();
  rig.scheduler.displays.pacesetter.setPowerMode('off');
  end.connection.requestNextVsync();
  rig.run(5000);
  expect(end.events).toEqual([]);
  rig.scheduler.displays.pacesetter.setPowerMode('on');
  rig.run(100);
  expect(end.events).toHaveLength(1);
  expect(end.events[0].sentAtNs).toBe(end.events[0].timestampNs);
});

test('injection steps clients by exactly one frame, however fast or slowly it is done', () => {
  const rig = setUp();
  const display = rig.scheduler.displays.pacesetter;
  const [each, second] = [rig.connect({ rate: 1 }), rig.connect({ rate: 2 })];
  display.setInjecting(true);
  for (let i = 0; i < 300; i++) {
    rig.run(i < 3 ? 700 : 0);
    display.schedule.dispatch.step();
  }
  expect(steps(each.events, 'expectedPresentNs')).toEqual(Array(299).fill(10e6));
  expect(second.events).toHaveLength(150);
  const last = each.take().at(-1);
  expect(last).toMatchObject({ injected: true, synthetic: true });
  display.setInjecting(false);
  rig.run(10);
  expect(each.events).toMatchObject([{ injected: false, synthetic: false }]);
  expect(each.events[0].count).toBeGreaterThan(last.count);
});

test('through anything, each one-shot request is answered exactly once, and time never goes back', () => {
  const action = fc.oneof(
    { weight: 4, arbitrary: fc.record({ wait: fc.nat(60) }) },
    { weight: 3, arbitrary: fc.record({ request: fc.constant(true) }) },
    fc.record({ full: fc.boolean() }),
    fc.record({ hz: fc.constantFrom(24, 59.94, 60, 240, 500) }),
    fc.record({ power: fc.constantFrom('on', 'on', 'off', 'doze', 'dozeSuspend') }),
    fc.record({ override: fc.constantFrom(0, 12, 30, 60) }),
    fc.record({ appMs: fc.integer({ min: 1, max: 50 }) }),
    fc.record({ pacesetter: fc.constantFrom('timer-0', 'timer-1') }),
    fc.record({ rate: fc.nat(4) }),
    fc.record({ lateMs: fc.nat(12) }),
  );
  const property = fc.property(fc.array(action, { maxLength: 80, size: 'max' }), (actions) => {
    const rig = setUp();
    rig.addTimer('timer-1', 144);
    const [asker, steady] = [rig.connect(), rig.connect({ rate: 1 })];
    const { displays, overrides } = rig.scheduler;
    let asked = 0;
    for (const step of actions) {
      if ('wait' in step) rig.run(step.wait);
      else if ('request' in step) {
        asked = asker.events.length + 1;
        asker.connection.requestNextVsync();
      } else if ('full' in step) asker.full = step.full;
      else if ('hz' in step) displays.pacesetter.modes.setMode(step.hz);
      else if ('power' in step) displays.pacesetter.setPowerMode(step.power);
      else if ('override' in step) overrides.set(0, step.override);
      else if ('appMs' in step)
        rig.scheduler.applySettings(schedulerSettings(`durations.app = "${step.appMs}ms"`));
      else if ('pacesetter' in step) displays.designate(step.pacesetter);
      else if ('rate' in step) steady.connection.setVsyncRate(step.rate);
      else rig.clock.latenessNs = () => step.lateMs * 1e6;
      expect(asker.events.length).toBeLessThanOrEqual(asked);
    }
    asker.full = false;
    rig.run(500);
    expect(asker.events.length).toBe(asked);
    for (const key of ['count', 'timestampNs', 'expectedPresentNs', 'vsyncId']) {
      expect(Math.min(...steps(asker.events, key), ...steps(steady.events, key)), key).toBeGreaterThan(0);
    }
  });
  fc.assert(property, { seed: 9, numRuns: 300 });
});
