import { expect, test } from 'vitest';
import { createRig } from '../../support/rig.js';
import { steps } from '../../support/series.js';

const MS = 1e6;
const DURATIONS = `
[durations]
app = "12ms"
sf = "10ms"
early = { sf = "14ms" }
early_gpu = { sf = "13ms" }
`;

/** 62.5 Hz, for Android's examples with a period of 16 ms. A vsync has just passed. */
function setUp({ config = DURATIONS, hints = false } = {}) {
  const rig = createRig({ config, startNs: 160e9 });
  rig.addTimer('timer-0', 62.5);
  rig.run(1600);
  const zeroNs = rig.clock.now();
  const end = rig.connect({ name: 'compositor', source: 'sf' });
  end.registerCompositor(hints);
  const { compositor } = rig.scheduler;
  const ms = (time) => (Number(time) - zeroNs) / MS;
  const frames = () => end.noticed('frame');
  const finish = (usedGpu = false) =>
    compositor.finishFrame(Number(frames().at(-1).vsyncId), true, usedGpu, rig.clock.now());
  const present = (frame, atMs) =>
    rig.scheduler.reportFrame(end.client, {
      vsyncId: Number(frame.vsyncId),
      presentedNs: zeroNs + atMs * MS,
    });
  const until = (atMs) => rig.clock.advanceTo(zeroNs + atMs * MS);
  /** One whole frame, shown on time. */
  const refresh = (usedGpu = false) => {
    const before = frames().length;
    compositor.queue.scheduleFrame();
    while (frames().length === before) rig.run(1);
    finish(usedGpu);
    const atMs = ms(frames().at(-1).expectedPresentNs);
    until(atMs);
    return present(frames().at(-1), atMs);
  };
  return {
    rig,
    end,
    compositor,
    queue: compositor.queue,
    ms,
    frames,
    finish,
    present,
    until,
    refresh,
    zeroNs,
  };
}

test('requests at 1, 2 and 3 ms give one frame at 6, and one hint', () => {
  const { queue, until, frames, ms, end } = setUp({ hints: true });
  for (const atMs of [1, 2, 3]) {
    until(atMs);
    queue.scheduleFrame();
  }
  until(100);
  expect(frames().map((frame) => [ms(frame.timestampNs), ms(frame.expectedPresentNs)])).toEqual([[6, 16]]);
  expect(end.noticed('expectedPresentHint').map((hint) => ms(hint.expectedPresentNs))).toEqual([16]);
});

test('a first request at 7 ms gives a frame at 22, for vsync 32', () => {
  const { queue, until, frames, ms } = setUp();
  until(7);
  queue.scheduleFrame();
  until(100);
  expect(frames().map((frame) => [ms(frame.timestampNs), ms(frame.expectedPresentNs)])).toEqual([[22, 32]]);
});

test('configures are not merged, and messages come in the order of their delays', () => {
  const { queue, until, end } = setUp();
  queue.postMessage(1, 20 * MS);
  queue.postMessage(2, 5 * MS);
  queue.scheduleConfigure();
  queue.postMessage(3, 0);
  queue.scheduleConfigure();
  until(19);
  expect(end.notices.map(({ method, params }) => params.token ?? method)).toEqual([
    'configure',
    3,
    'configure',
    2,
  ]);
  until(20);
  expect(end.notices.at(-1).params).toEqual({ token: 1 });
});

test('no frame comes while one is unhandled, and the request is served after it', () => {
  const { compositor, queue, until, frames, ms, rig } = setUp();
  queue.scheduleFrame();
  until(7);
  queue.scheduleFrame();
  until(60);
  expect(frames()).toHaveLength(1);
  compositor.finishFrame(Number(frames()[0].vsyncId), false, false, rig.clock.now());
  until(100);
  expect(frames().map((frame) => ms(frame.timestampNs))).toEqual([6, 70]);
});

test('presents feed the model, and frames on time are no jank', () => {
  const { rig, refresh } = setUp();
  for (let i = 0; i < 100; i++) expect(refresh().causes).toEqual([]);
  expect(rig.display().counters.presentTimesTaken).toBeGreaterThan(90);
  expect(rig.status().connections[0].frames).toEqual({ fps: 62.5, total: 100, janky: 0, byCause: {} });
});

test("another client's reports never reach the model", () => {
  const { rig } = setUp();
  const app = rig.connect({ rate: 1 });
  app.onVsync = ({ vsyncId, expectedPresentNs }) =>
    rig.scheduler.reportFrame(app.client, { vsyncId, presentedNs: expectedPresentNs + 1000 });
  rig.run(2000);
  expect(rig.display()).toMatchObject({ periodNs: 16 * MS, counters: { presentTimesTaken: 0 } });
  expect(rig.status().connections[1].frames.total).toBe(125);
});

test('a pending frame holds the next one back, which then knows of the miss', () => {
  const { rig, queue, until, frames, finish, present, ms } = setUp();
  queue.scheduleFrame();
  until(8);
  finish();
  queue.scheduleFrame();
  until(32);
  expect(frames()).toHaveLength(1);
  expect(present(frames()[0], 32)).toEqual({ causes: ['displayHal'], severity: 'full' });
  until(40);
  expect(frames()[1]).toMatchObject({ frameMissed: true, framePending: false });
  expect(ms(frames()[1].expectedPresentNs)).toBe(48);
  expect(rig.status().compositor).toMatchObject({
    backpressuredFrames: 1,
    missedFrames: 1,
    hardwareMissedFrames: 1,
  });
});

test('a report within the grace releases the frame at once', () => {
  const { rig, queue, until, frames, finish, present } = setUp();
  queue.scheduleFrame();
  until(8);
  finish();
  queue.scheduleFrame();
  until(22.5);
  expect(frames()).toHaveLength(1);
  present(frames()[0], 16);
  until(22.5);
  expect(frames()[1]).toMatchObject({ frameMissed: false });
  expect(rig.status().compositor.backpressuredFrames).toBe(0);
});

test('a dropped frame holds nothing back', () => {
  const { rig, end, queue, until, frames, finish } = setUp();
  queue.scheduleFrame();
  until(8);
  finish();
  const jank = rig.scheduler.reportFrame(end.client, {
    vsyncId: Number(frames()[0].vsyncId),
    dropped: true,
  });
  queue.scheduleFrame();
  until(22);
  expect([jank.causes, frames().length, rig.display().pendingFences]).toEqual([['dropped'], 2, 0]);
});

test("a late frame is the compositor's jank, and that of the app frame in it", () => {
  const { rig, queue, until, frames, finish, present, zeroNs } = setUp();
  const app = rig.connect();
  app.connection.requestNextVsync();
  until(15);
  queue.scheduleFrame();
  until(35);
  finish();
  until(48);
  expect(present(frames()[0], 48).causes).toEqual(['cpuDeadlineMissed']);
  const report = {
    vsyncId: app.events[0].vsyncId,
    finishedNs: zeroNs + 15 * MS,
    presentedNs: zeroNs + 48 * MS,
  };
  expect(rig.scheduler.reportFrame(app.client, report).causes).toEqual(['cpuDeadlineMissed']);
});

test('wrong reports are refused by name', () => {
  const { rig, end, compositor, refresh, frames, present, ms } = setUp();
  refresh();
  const nowMs = ms(rig.clock.now());
  expect(() => present(frames()[0], nowMs)).toThrow('awaits no present');
  expect(() => present(frames()[0], nowMs + 1000)).toThrow('lies in the future');
  expect(() => present({ vsyncId: 5 }, nowMs)).toThrow('was not given to this connection');
  expect(() => rig.scheduler.reportFrame(end.client, {})).toThrow('either vsyncId or prediction');
  expect(() => compositor.finishFrame(5, true, false, 0)).toThrow('not the open one');
  expect(() => rig.connect().registerCompositor()).toThrow('is the compositor already');
});

test('GPU frames and early requests change the durations of every client, with no vsync lost', () => {
  const { rig, end, refresh } = setUp();
  const { scheduler } = rig;
  const app = rig.connect({ rate: 1 });
  const sfMs = () => rig.display().sources.app.readyDurationNs / MS;
  expect([true, false, false].map((gpu) => refresh(gpu) && sfMs())).toEqual([13, 13, 10]);
  scheduler.setPhase(scheduler.modulator.startEarly(app));
  scheduler.setPhase(scheduler.modulator.endEarly(app));
  expect([sfMs(), refresh() && sfMs(), refresh() && sfMs()]).toEqual([14, 14, 10]);
  expect(new Set(steps(app.events, 'count'))).toEqual(new Set([1]));
  refresh(true);
  scheduler.detach(end.client);
  expect(rig.status()).toMatchObject({ vsyncPhase: 'late', compositor: null });
});

test("followers aim at their first vsync after the pacesetter's, and a scheduled frame moves with the pacesetter", () => {
  const { rig, queue, until, frames, ms } = setUp();
  rig.addTimer('timer-1', 100);
  until(160);
  queue.scheduleFrame();
  rig.scheduler.displays.designate('timer-1');
  until(200);
  expect(frames()).toMatchObject([{ display: 'timer-1', followers: [{ display: 'timer-0' }] }]);
  const [{ expectedPresentNs, followers }] = frames();
  expect([ms(expectedPresentNs), ms(followers[0].expectedPresentNs)]).toEqual([180, 192]);
});

test('a compositor that draws keeps the display from going idle', () => {
  const { rig, refresh } = setUp({ config: `${DURATIONS}[policy]\nidle_timer = "200ms"` });
  const idleTimer = () => rig.display().policyTimers.idle;
  expect(idleTimer()).toBe('expired');
  for (let i = 0; i < 30; i++) expect(refresh() && idleTimer()).toBe('running');
});
