// What people meet on real hardware, simulated, and run through the whole scheduler on a fake clock.
// A driver with no vblank is in test/realtime/display-sources.test.ts, and a blocked client in test/client.
import { describe, expect, test } from 'vitest';
import { createRig } from '../support/rig.js';
import { percentile, steps } from '../support/series.js';

const US = 1e3;
const DAY_NS = 86_400e9;

function setUp(displayOptions, rigOptions) {
  const rig = createRig(rigOptions);
  const display = rig.addSimulated({ jitterNs: 20 * US, ...displayOptions });
  const end = rig.connect({ rate: 1, events: ['modeChanged'] });
  /** Runs, and returns the events of that time with their errors. */
  const watch = (ms) => {
    end.take();
    rig.run(ms);
    const events = end.take();
    const errors = events.map(({ expectedPresentNs }) => display.errorNs(expectedPresentNs));
    return {
      events,
      worstNs: percentile(errors, 1),
      p99Ns: percentile(errors, 0.99),
      countSteps: new Set(steps(events, 'count')),
    };
  };
  return { rig, display, end, watch };
}

describe('a steady display', () => {
  test.each([24, 60, 144, 500])(
    'at %i Hz: hardware vsync is on under 5% of the time, p99 error under 100 us',
    (hz) => {
      const { rig, watch } = setUp({ hz, trueHz: hz * 0.99995, seed: hz });
      rig.run(1000);
      const { p99Ns, countSteps } = watch(120_000);
      expect(p99Ns).toBeLessThan(100 * US);
      expect(countSteps).toEqual(new Set([1]));
      expect(rig.display().hardwareVsyncOnNs / 121e9).toBeLessThan(0.05);
      // Also if each probe cost a whole frame.
      if (hz >= 60) expect(rig.display().counters.samplesTaken / (121 * hz)).toBeLessThan(0.05);
    },
  );

  test('hardware vsync goes off once locked, and comes back by itself', () => {
    const { rig } = setUp({ jitterNs: 0 });
    expect(rig.display()).toMatchObject({ state: 'acquiring', hardwareVsync: true });
    rig.run(5000);
    const states = new Set();
    for (let ms = 0; ms < 600; ms++) {
      rig.run(1);
      states.add(`${rig.display().state} ${rig.display().hardwareVsyncState}`);
    }
    expect(states).toEqual(new Set(['locked disabled', 'locked enabled']));
  });

  test('a setting keeps it on', () => {
    const { rig } = setUp({}, { config: 'displays.hardware_vsync = "always"' });
    rig.run(10_000);
    expect(rig.display()).toMatchObject({
      state: 'locked',
      hardwareVsyncOnNs: 10e9,
      counters: { resyncs: 1 },
    });
  });

  test('with no client it rests; a status brings a measurement, and so does a first client', () => {
    const rig = createRig();
    const display = rig.addSimulated({ jitterNs: 20 * US });
    rig.run(10_000);
    const before = display.requests;
    rig.run(3600e3);
    expect(display.requests).toBe(before);
    rig.run(rig.scheduler.measureRestingDisplays() / 1e6);
    expect(rig.display().lastSampleAgeNs).toBeLessThan(50e6);
    expect(rig.scheduler.measureRestingDisplays()).toBe(0);
    rig.run(10_000);
    rig.connect();
    rig.run(20);
    expect(rig.display().lastSampleAgeNs).toBeLessThan(20e6);
  });

  test.each([3000, 3653])('at %i days of uptime the error is under 100 ns', (days) => {
    const { rig, watch } = setUp({ jitterNs: 0, hz: 1e9 / 16_665_600 }, { startNs: days * DAY_NS });
    rig.run(2000);
    const { worstNs, countSteps, events } = watch(60_000);
    expect(worstNs).toBeLessThan(100);
    expect(countSteps).toEqual(new Set([1]));
    expect(new Set(events.map(({ frameIntervalNs }) => frameIntervalNs))).toEqual(new Set([16_665_600]));
  });
});

test('timestamps 0.65 ms in the future: no frame is skipped or repeated, error under 100 us', () => {
  const { rig, watch } = setUp({ blankingNs: 650 * US });
  rig.run(1000);
  const { p99Ns, countSteps, events } = watch(30_000);
  expect(p99Ns).toBeLessThan(100 * US);
  expect([countSteps, events.length]).toEqual([new Set([1]), 1800]);
  expect(rig.display().counters.samplesRejected).toBeLessThan(3);
});

test('off for three hours: few tries and log lines, synthetic events, then a new phase within 100 us', () => {
  const { rig, display, end, watch } = setUp();
  rig.run(2000);
  display.behaviour = 'off';
  rig.run(1000);
  const [requests, lines] = [display.requests, rig.logs.length];
  expect(watch(1000).events.map(({ synthetic }) => synthetic)).toEqual(Array(60).fill(true));
  end.connection.setVsyncRate(600);
  rig.run(3 * 3600e3);
  expect(rig.display().state).toBe('off');
  expect((display.requests - requests) / (3 * 3600)).toBeLessThan(4.1);
  expect(rig.logs).toHaveLength(lines);

  end.connection.setVsyncRate(1);
  display.retime(1e9 / 60, 7e6);
  display.behaviour = 'on';
  const early = watch(1000).events.filter(({ synthetic }) => !synthetic);
  expect(early.length).toBeGreaterThan(40);
  expect(
    percentile(
      early.map(({ expectedPresentNs }) => display.errorNs(expectedPresentNs)),
      1,
    ),
  ).toBeLessThan(200 * US);
  expect(watch(10_000).p99Ns).toBeLessThan(100 * US);
});

test.each(['silent', 'stuck', 'zero'])(
  'a driver that turns %s is a stall: frames go on, synthetic, then recover within 100 us',
  (behaviour) => {
    const { rig, display, watch } = setUp();
    rig.run(2000);
    display.behaviour = behaviour;
    expect(watch(2000).countSteps).toEqual(new Set([1]));
    expect(rig.display().state).toBe('stalled');
    const [requests, lines] = [display.requests, rig.logs.length];
    const { events, countSteps } = watch(60_000);
    expect([countSteps, new Set(events.map(({ synthetic }) => synthetic))]).toEqual([
      new Set([1]),
      new Set([true]),
    ]);
    expect(display.requests - requests).toBeLessThan(250);
    expect([rig.logs.length, rig.display().counters.stalls]).toEqual([lines, 1]);
    display.behaviour = 'on';
    rig.run(1500);
    expect(rig.display().state).toBe('locked');
    expect(watch(10_000).p99Ns).toBeLessThan(100 * US);
  },
);

test("a driver that answers at once with the time of asking: no lock, bounded work, and the mode's rate", () => {
  const { rig, display, watch } = setUp({ behaviour: 'racing' });
  rig.run(3000);
  const requests = display.requests;
  const { events } = watch(10_000);
  expect(display.requests - requests).toBeLessThan(100);
  expect(events.length).toBeCloseTo(600, -0.5);
  expect(rig.display().state).toBe('stalled');
  expect(rig.logs.length).toBeLessThan(10);
});

test.each([
  [60, 59.94],
  [30, 60],
  [60, 30],
])('the mode says %d Hz and the panel does %d: the measurement wins, within 100 us', (hz, trueHz) => {
  const { rig, watch } = setUp({ hz, trueHz });
  rig.run(2000);
  const { events, p99Ns } = watch(20_000);
  expect(p99Ns).toBeLessThan(100 * US);
  expect(events.length).toBeCloseTo(20 * trueHz, -0.5);
  expect(rig.display().refreshHz).toBeCloseTo(trueHz, 2);
  expect(rig.display().sources.app.workDurationNs / (1e9 / trueHz)).toBeCloseTo(1, 2);
});

test.each([
  [240, 60],
  [60, 240],
  [60, 120],
  [60, 59.94],
  [144, 24],
])('%d Hz becomes %d unannounced: noticed within a second, then within 100 us', (hz, newHz) => {
  const { rig, display, end, watch } = setUp({ hz });
  rig.run(5003);
  display.setMode(newHz, { announce: false });
  expect(Math.min(...watch(1000).countSteps)).toBeGreaterThan(0);
  expect(rig.display().refreshHz / newHz).toBeCloseTo(1, 3);
  expect(end.noticed('modeChanged')).toMatchObject([{ periodNs: 1e9 / newHz }]);
  rig.run(1000);
  const { p99Ns, countSteps } = watch(20_000);
  expect(p99Ns).toBeLessThan(100 * US);
  expect(countSteps).toEqual(new Set([1]));
});

test('an announced switch is followed within three frames, and leaves no hole', () => {
  const { rig, display, end, watch } = setUp({ hz: 240 });
  rig.run(5000);
  display.setMode(60);
  rig.run(50);
  expect(Math.max(...steps(end.events, 'sentAtNs'))).toBeLessThan(2.1 * (1e9 / 60));
  expect(watch(1000).worstNs).toBeLessThan(200 * US);
});

test('NTP slews by 500 ppm and back: within 400 us at the step, and 100 us two seconds on', () => {
  const { rig, display, watch } = setUp();
  rig.run(20_000);
  for (const ppm of [500, 0, -500, 0]) {
    display.retime((1e9 / 60) * (1 + ppm / 1e6));
    const step = watch(2000);
    expect(step.worstNs).toBeLessThan(400 * US);
    expect(step.countSteps).toEqual(new Set([1]));
    expect(watch(20_000).p99Ns).toBeLessThan(100 * US);
  }
});

test('suspend and resume, at a new phase and sequence: relocked within a second, to 100 us', () => {
  const { rig, display, watch } = setUp();
  rig.run(20_000);
  display.retime(1e9 / 60, 305e6);
  rig.clock.sleep(300e6);
  const { events } = watch(1000);
  expect(Math.min(...steps(events, 'sentAtNs').slice(1))).toBeGreaterThan(8e6);
  expect(rig.display()).toMatchObject({ state: 'locked', counters: { stalls: 0 } });
  expect(watch(10_000).p99Ns).toBeLessThan(100 * US);
});

test.each([
  ['variable refresh', 144, (random) => 7e6 + 13e6 * random.uniform()],
  ['a virtual display that signals at random', 60, (random) => 1e6 - 12e6 * Math.log(random.uniform())],
])("%s is variable, never locked, and wakes at the mode's rate at most", (_, hz, randomPeriodNs) => {
  const { rig, display, end, watch } = setUp({ hz, randomPeriodNs });
  rig.run(3000);
  end.take();
  for (let i = 0; i < 600; i++) {
    rig.run(100);
    expect(rig.display().state).toBe('variable');
  }
  expect(Math.min(...steps(end.events, 'sentAtNs'))).toBeGreaterThan(1e9 / hz - 100);
  expect(end.events.length).toBeCloseTo(60 * hz, -0.5);

  rig.scheduler.detach(end.client);
  const requests = display.requests;
  rig.run(120_000);
  expect(display.requests - requests).toBeLessThan(120);
  expect(rig.display().state).toBe('variable');
  expect(watch(100).events).toEqual([]);

  display.randomPeriodNs = null;
  rig.connect();
  rig.run(2000);
  expect(rig.display().state).toBe('locked');
});

test('two monitors at different rates have a model each, within 100 us, and the client chooses', () => {
  const { rig, watch } = setUp();
  const other = rig.addSimulated({ name: 'DP-1', hz: 144, trueHz: 143.856, jitterNs: 20 * US, seed: 2 });
  const follower = rig.connect({ rate: 1, display: 'DP-1' });
  rig.run(2000);
  follower.take();
  const { events, p99Ns } = watch(20_000);
  expect([events.length, Math.round(follower.events.length / 20)]).toEqual([1200, 144]);
  expect(p99Ns).toBeLessThan(100 * US);
  expect(
    percentile(
      follower.events.map(({ expectedPresentNs }) => other.errorNs(expectedPresentNs)),
      0.99,
    ),
  ).toBeLessThan(100 * US);
});
