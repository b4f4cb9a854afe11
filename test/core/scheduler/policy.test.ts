import { expect, test } from 'vitest';
import { seededRandom } from '../../support/random.js';
import { createRig } from '../../support/rig.js';

const USER = { pid: 7, uid: 1000, admin: false };
const SWITCHING = '[policy]\nmode_switching = true\n';
const hzOf = (display) => Math.round(1e9 / display.nominalPeriodNs);
const rates = (end, method) => end.noticed(method).map(({ mode }) => Math.round(1e9 / mode.periodNs));

function withTimer(config) {
  const rig = createRig({ config });
  rig.addTimer('timer-0', 60, [30, 50, 90, 120]);
  rig.run(500);
  return { rig, end: rig.connect({ peer: USER, events: ['modeChanged'] }) };
}

function withConnector(config) {
  const rig = createRig({ config });
  const display = rig.addSimulated({ hz: 60, otherHz: [90] });
  rig.run(500);
  const end = rig.connect({ peer: USER, events: ['modeChanged'] });
  const register = () => {
    const compositor = rig.connect({ source: 'sf' });
    compositor.registerCompositor();
    return compositor;
  };
  return { rig, display, end, register, modes: rig.scheduler.displays.pacesetter.modes };
}

test('a vote switches a timer display, which goes back when the client leaves; time at each rate is kept', () => {
  const { rig, end } = withTimer(SWITCHING);
  const watcher = rig.connect({ events: ['modeChanged'] });
  end.client.setVote({ type: 'exactOrMultiple', hz: 45 });
  rig.run(2000);
  expect(rig.display()).toMatchObject({ state: 'locked', periodNs: 11_111_111, rateReason: 'votes' });
  rig.scheduler.detach(end.client);
  rig.run(1000);
  expect(rates(watcher, 'modeChanged')).toEqual([90, 60]);
  expect(rig.display().timeAtRate).toEqual([
    { hz: 60, durationNs: 1.5e9 },
    { hz: 90, durationNs: 2e9 },
  ]);
});

test('content at 25 fps is detected from its reports', () => {
  const { rig, end } = withTimer(`${SWITCHING}content_detection = true`);
  for (let frame = 0; frame < 150; frame++) {
    const nowNs = rig.clock.now();
    rig.scheduler.reportFrame(end.client, {
      prediction: { startNs: nowNs, deadlineNs: nowNs + 1e7, expectedPresentNs: nowNs + 2e7 },
    });
    rig.run(40);
  }
  expect([hzOf(rig.display()), rig.status().connections[0].vote]).toEqual([
    50,
    { type: 'heuristic', hz: 25 },
  ]);
});

test('idle goes to the slowest mode without an event, and touch to the fastest', () => {
  const { rig, end } = withTimer(`${SWITCHING}idle_timer = "1s"\ntouch_timer = "200ms"`);
  rig.run(1000);
  expect([hzOf(rig.display()), end.notices]).toEqual([30, []]);
  rig.scheduler.displays.pacesetter.modes.policy.onTouch();
  rig.run(100);
  expect([hzOf(rig.display()), rates(end, 'modeChanged')]).toEqual([120, [120]]);
});

test('a range bounds the choice until it is taken back', () => {
  const { rig, end } = withTimer(SWITCHING);
  const { modes } = rig.scheduler.displays.pacesetter;
  end.client.setVote({ type: 'max' });
  modes.setRange(undefined, 90);
  rig.run(500);
  expect(hzOf(rig.display())).toBe(90);
  modes.setRange(undefined, undefined);
  rig.run(500);
  expect(hzOf(rig.display())).toBe(120);
});

test("a follower takes the pacesetter's rate if it has it", () => {
  const { rig } = withTimer(SWITCHING);
  rig.addTimer('can', 60, [90]);
  rig.addTimer('cannot', 60);
  rig.scheduler.displays.pacesetter.modes.setMode(90);
  rig.run(500);
  expect(rig.status().displays.map(hzOf)).toEqual([90, 90, 60]);
});

test('after the kernel idle timer, a 60 Hz display of which no frame is wanted rests', () => {
  const { rig, display } = withConnector('policy.kernel_idle_timer = "1s"');
  rig.run(2000);
  const before = display.requests;
  rig.run(20_000);
  expect(display.requests - before).toBe(0);
});

test('with no compositor, a connector only gets divisors', () => {
  const { rig, end, modes } = withConnector(`${SWITCHING}render_rate_switching = true`);
  const other = rig.connect({ rate: 1 });
  end.client.setVote({ type: 'exact', hz: 30 });
  rig.run(500);
  other.take();
  rig.run(1000);
  expect([hzOf(rig.display()), other.events.length, other.events[0].frameIntervalNs]).toEqual([
    60, 30, 33_333_333,
  ]);
  expect(end.noticed('modeChanged')).toMatchObject([{ renderDivisor: 2 }]);
  expect(() => modes.setMode(90)).toThrow('only a compositor can change the mode');
  expect(() => modes.setMode(75)).toThrow('has no 75 Hz mode of its present size, only 60.00, 90.00');
});

test('a chosen mode is offered to the compositor, and clients hear once the display shows it', () => {
  const { rig, display, end, register, modes } = withConnector(SWITCHING);
  const compositor = register();
  end.client.setVote({ type: 'exactOrMultiple', hz: 90 });
  rig.run(200);
  expect([rates(compositor, 'modeOffered'), end.notices, rig.status().vsyncPhase]).toEqual([
    [90],
    [],
    'early',
  ]);
  display.setMode(90, { announce: false });
  modes.answerOffer(display.actualMode.id, true);
  rig.run(10_000);
  expect(end.notices.map(({ method }) => method)).toEqual(['modeChanged']);
  expect([hzOf(rig.display()), rig.status().vsyncPhase, compositor.noticed('configure').length]).toEqual([
    90,
    'late',
    1,
  ]);
});

test.each(['refuses', 'says nothing', 'claims it falsely', 'dies'])(
  'if the compositor %s, the mode is rejected',
  (conduct) => {
    const { rig, end, register, modes } = withConnector('');
    const compositor = register();
    expect(modes.setMode(90)).toBe('offered');
    const { id } = compositor.noticed('modeOffered')[0].mode;
    if (conduct === 'dies') rig.scheduler.detach(compositor.client);
    else if (conduct !== 'says nothing') modes.answerOffer(id, conduct !== 'refuses');
    rig.run(6000);
    expect([rates(end, 'modeRejected'), rates(end, 'modeChanged')]).toEqual([[90], []]);
    expect([hzOf(rig.display()), rig.status().vsyncPhase]).toEqual([60, 'late']);
  },
);

test('an adaptive client with 2-4 ms of work and rare spikes gains 10 ms, and misses under 1%', () => {
  const rig = createRig();
  rig.addTimer('timer-0', 60);
  const random = seededRandom(5);
  const end = rig.connect({ rate: 1, adaptive: true });
  const latenciesNs = [];
  let missed = 0;
  end.onVsync = ({ vsyncId, timestampNs, expectedPresentNs }) => {
    const workNs = random.uniform() < 0.003 ? 12e6 : 2e6 + 2e6 * random.uniform();
    const done = rig.clock.createTimer(() => {
      done.close();
      missed += rig.scheduler.reportFrame(end.client, { vsyncId }).causes.length > 0;
    });
    done.armAt(timestampNs + workNs);
    latenciesNs.push(expectedPresentNs - timestampNs);
  };
  rig.run(300_000);
  const meanNs = latenciesNs.reduce((sum, each) => sum + each) / latenciesNs.length;
  expect(latenciesNs[0] - meanNs).toBeGreaterThan(10e6);
  expect(latenciesNs.length).toBeCloseTo(18_000, -1);
  expect(missed / latenciesNs.length).toBeLessThan(0.01);
});
