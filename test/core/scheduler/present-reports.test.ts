// What the compositor's and the apps' reports are judged to mean.
import { describe, expect, test } from 'vitest';
import { FollowerTargeter } from '../../../src/core/frames/follower-targeter.js';
import { VsyncGrid } from '../../../src/core/timing/vsync-grid.js';
import { seededRandom } from '../../support/random.js';
import { createRig, schedulerSettings } from '../../support/rig.js';

const MS = 1e6;

function setUp({ config = '', hz = 60, plug = (rig) => rig.addTimer('timer-0', hz) } = {}) {
  const rig = createRig({ config });
  const device = plug(rig);
  rig.run(1000);
  const end = rig.connect({ source: 'sf' });
  end.registerCompositor();
  const { clock, scheduler } = rig;
  const { compositor } = scheduler;
  const periodNs = 1e9 / hz;
  const parse = (frame) => ({
    ...frame,
    vsyncId: Number(frame.vsyncId),
    atNs: Number(frame.expectedPresentNs),
  });
  const at = (timeNs, action) => {
    const timer = clock.createTimer(() => {
      timer.close();
      action();
    });
    timer.armAt(timeNs);
  };
  const begin = (stoppedMs = 0) => {
    const { length } = end.noticed('frame');
    compositor.queue.scheduleFrame();
    clock.sleep(stoppedMs * MS);
    while (end.noticed('frame').length === length) rig.run(0.1);
    return parse(end.noticed('frame').at(-1));
  };
  const finish = (frame, { usedGpu = false, dirtyArea } = {}) => {
    compositor.finishFrame(frame.vsyncId, true, usedGpu, clock.now(), dirtyArea);
    return frame;
  };
  const present = ({ vsyncId }, presentedNs, rest = {}) => {
    clock.advanceTo(presentedNs);
    return scheduler.reportFrame(end.client, { vsyncId, presentedNs, ...rest });
  };
  /** Draws without pause on a display that shows one frame on each vsync, in order. Returns how late each was. */
  const animate = (frames, { reportDelayNs, slips = () => false, workNs = () => 0 }) => {
    const lateness = [];
    let shownNs = 0;
    end.onNotice = (method, params) => {
      if (method !== 'frame') return;
      const frame = parse(params);
      const finishedNs = clock.now() + workNs(lateness.length);
      const isLate = slips(lateness.length) || finishedNs > frame.atNs;
      const presentedNs = Math.max(frame.atNs + (isLate ? periodNs : 0), shownNs + periodNs);
      shownNs = presentedNs;
      lateness.push(Math.abs(Math.round((presentedNs - frame.atNs) / periodNs)));
      at(finishedNs, () => {
        finish(frame);
        if (lateness.length < frames) compositor.queue.scheduleFrame();
      });
      at(presentedNs + reportDelayNs(), () => present(frame, presentedNs));
    };
    compositor.queue.scheduleFrame();
    clock.advance(3 * frames * periodNs);
    return lateness;
  };
  return { rig, device, end, periodNs, begin, finish, present, animate };
}

describe('a daemon that wakes late', () => {
  test.each([30, 60, 144])('makes no jank of a frame that is shown as promised, at %d Hz', (hz) => {
    const { rig, begin, finish, present } = setUp({ hz });
    for (let stoppedMs = 0; stoppedMs < 200; stoppedMs += 7) {
      const frame = finish(begin(stoppedMs));
      expect([stoppedMs, present(frame, frame.atNs)]).toEqual([stoppedMs, { causes: [], severity: 'none' }]);
    }
    expect(rig.status().compositor.missedFrames).toBe(0);
  });

  test('promises no vsync twice', () => {
    const { begin, finish, present } = setUp({ config: 'durations.sf = "2ms"' });
    for (let stoppedMs = 20; stoppedMs < 60; stoppedMs += 3) {
      const [first, second] = [finish(begin(stoppedMs)), finish(begin())];
      expect(second.atNs - first.atNs).toBeGreaterThan(MS);
      for (const frame of [first, second]) present(frame, frame.atNs);
    }
  });
});

describe('reports that take their time', () => {
  const cases = [60, 144, 240].flatMap((hz) => [0, 1, 3, 8, 20, 40].map((delayMs) => [hz, delayMs]));

  test.each(cases)('at %d Hz, up to %d ms more, cost no miss and hardly a frame', (hz, delayMs) => {
    const random = seededRandom(hz);
    const { rig, animate, periodNs } = setUp({ hz });
    animate(200, { reportDelayNs: () => (delayMs + random.uniform()) * MS });
    const { missedFrames, backpressuredFrames } = rig.status().compositor;
    expect(missedFrames).toBe(0);
    // Until the first report has come, the daemon cannot know that they are slow.
    expect(backpressuredFrames).toBeLessThanOrEqual(Math.ceil((delayMs * MS) / periodNs) + 1);
  });

  test.each(cases)('at %d Hz and %d ms, a true miss is counted and the queue drains', (hz, delayMs) => {
    const { rig, animate } = setUp({ hz });
    const lateness = animate(100, { reportDelayNs: () => delayMs * MS, slips: (index) => index === 30 });
    const late = lateness.filter((vsyncs) => vsyncs > 0);
    expect(rig.status().compositor.hardwareMissedFrames).toBe(late.length);
    expect(lateness.slice(60)).toEqual(Array(40).fill(0));
    if (delayMs <= 1) expect(late).toEqual([1]);
  });

  test.each([3, 6])(
    'at %d ms, do not keep a compositor with long frames late after one slow frame',
    (delayMs) => {
      const { animate } = setUp();
      const workNs = (index) => (index === 30 ? 20 : index < 10 ? 1 : 14) * MS;
      const lateness = animate(100, { reportDelayNs: () => delayMs * MS, workNs });
      expect(lateness.filter((vsyncs) => vsyncs > 0)).toEqual([1]);
    },
  );
});

describe('causes', () => {
  test.each([
    ['the GPU is late', -5, 2, 'gpuDeadlineMissed', 1],
    ['both are in time', -5, -2, 'displayHal', 0],
    ['the CPU is late', 1, 2, 'cpuDeadlineMissed', 1],
  ])('with the time of the GPU, when %s', (_, cpuMs, gpuMs, cause, gpuMissedFrames) => {
    const { rig, begin, finish, present, periodNs } = setUp();
    const frame = begin();
    rig.clock.advanceTo(frame.atNs + cpuMs * MS);
    finish(frame, { usedGpu: true });
    expect(() => present(frame, frame.atNs, { gpuFinishedNs: frame.atNs + 1e9 })).toThrow(
      'gpuFinishedNs lies in the future',
    );
    expect(present(frame, frame.atNs + periodNs, { gpuFinishedNs: frame.atNs + gpuMs * MS }).causes).toEqual([
      cause,
    ]);
    expect(rig.status().compositor).toMatchObject({ missedFrames: 1, gpuMissedFrames });
  });

  test("an app's frame is finished when its GPU work is", () => {
    const { rig } = setUp();
    const app = rig.connect();
    const { vsyncId, deadlineNs } = app.connection.getLatestVsyncEventData();
    const report = { vsyncId, finishedNs: deadlineNs - MS, gpuFinishedNs: deadlineNs + MS };
    expect(rig.scheduler.reportFrame(app.client, report).causes).toEqual(['appDeadlineMissed']);
  });

  test('a paced frame that is one vsync late is late, not mispredicted', () => {
    const { rig, periodNs } = setUp({ hz: 120 });
    const app = rig.connect();
    app.client.setVote({ type: 'exact', hz: 30 });
    const { vsyncId, deadlineNs, expectedPresentNs } = app.connection.getLatestVsyncEventData();
    const report = { vsyncId, finishedNs: deadlineNs, presentedNs: expectedPresentNs + periodNs };
    expect(rig.scheduler.reportFrame(app.client, report)).toEqual({
      causes: ['scheduling'],
      severity: 'partial',
    });
  });

  test("so is the compositor's under a render divisor, and it may flip only after the vsync before its own", () => {
    const config =
      'timing.min_hardware_duration = "2ms"\n[policy]\nrender_rate_switching = true\nmax_render_hz = 30';
    const { begin, finish, present, periodNs } = setUp({ config });
    const frame = finish(begin());
    expect(frame.frameIntervalNs).toBe(33_333_333);
    expect(frame.atNs - Number(frame.earliestPresentNs)).toBeCloseTo(periodNs + 2 * MS, -1);
    expect(present(frame, frame.atNs + periodNs).causes).toEqual(['displayHal']);
  });

  const situations = [-1, 1].flatMap((appMs) =>
    [-2, 2].flatMap((sfMs) =>
      [false, true].flatMap((gpu) => [1, 1.5, 2].map((late) => [appMs, sfMs, gpu, late])),
    ),
  );
  test.each(situations)(
    'who reports first does not matter: app %d ms, compositor %d ms, GPU %s, %d vsyncs late',
    (appMs, sfMs, usedGpu, vsyncsLate) => {
      const judge = (appFirst) => {
        const { rig, begin, finish, present, periodNs } = setUp();
        const app = rig.connect();
        const { vsyncId, deadlineNs } = app.connection.getLatestVsyncEventData();
        rig.clock.advanceTo(deadlineNs - MS);
        const frame = begin();
        const presentedNs = frame.atNs + vsyncsLate * periodNs;
        rig.clock.advanceTo(frame.atNs + sfMs * MS);
        finish(frame, { usedGpu });
        rig.clock.advanceTo(presentedNs);
        const report = () =>
          rig.scheduler.reportFrame(app.client, {
            vsyncId,
            finishedNs: deadlineNs + appMs * MS,
            presentedNs,
          });
        const early = appFirst && report();
        const display = present(frame, presentedNs);
        return { app: early || report(), display };
      };
      expect(judge(true)).toEqual(judge(false));
      expect(judge(true).app.causes).toContain(judge(true).display.causes[0]);
    },
  );

  test('with variable refresh, only a missed deadline or a long delay is jank', () => {
    const plug = (rig) => {
      const display = rig.addSimulated();
      display.info = { ...display.info, variableRefresh: true };
      display.listener.onInfoChanged();
    };
    const { rig, begin, finish, present } = setUp({ plug });
    const causes = (finishedMs, shownMs) => {
      const frame = begin();
      rig.clock.advanceTo(frame.atNs + finishedMs * MS);
      return present(finish(frame), frame.atNs + shownMs * MS).causes.join();
    };
    expect([causes(-10, -7), causes(-10, 5), causes(-10, 12)]).toEqual(['', '', '']);
    expect(rig.status().compositor.missedFrames).toBe(0);
    expect([causes(3, 5), causes(-10, 40)]).toEqual(['cpuDeadlineMissed', 'unknown']);

    const app = rig.connect();
    const { vsyncId, deadlineNs, expectedPresentNs } = app.connection.getLatestVsyncEventData();
    const report = { vsyncId, finishedNs: deadlineNs, presentedNs: expectedPresentNs + 6 * MS };
    expect(rig.scheduler.reportFrame(app.client, report)).toEqual({ causes: [], severity: 'unknown' });
  });
});

describe('several displays', () => {
  test.each([0, -125_000, -250_000, -500_000, 8e6])(
    'a follower %d ns off keeps its lag through noise',
    (offsetNs) => {
      const random = seededRandom(1);
      const targeter = new FollowerTargeter(new VsyncGrid(offsetNs, 16e6));
      const lagsNs = Array.from({ length: 500 }, (_, frame) => {
        const pacesetterNs = frame * 16e6 + 20_000 * random.gaussian();
        return targeter.targetFor(pacesetterNs) - pacesetterNs;
      });
      expect(Math.max(...lagsNs) - Math.min(...lagsNs)).toBeLessThan(MS);
    },
  );

  test('a follower in phase is aimed at the same moment', () => {
    const { rig, begin, finish, present } = setUp();
    rig.addTimer('timer-1', 60);
    rig.run(1000);
    for (let count = 0; count < 30; count++) {
      const frame = finish(begin());
      expect(Number(frame.followers[0].expectedPresentNs)).toBeCloseTo(frame.atNs, -3);
      present(frame, frame.atNs);
    }
  });

  const changes = {
    'the follower is unplugged': (rig) => rig.remove('timer-1'),
    'the pacesetter is unplugged': (rig) => rig.remove('timer-0'),
    'they change places': (rig) => rig.scheduler.displays.designate('timer-1'),
  };
  test.each(
    Object.keys(changes).flatMap((name) => [
      [name, 'before'],
      [name, 'after'],
    ]),
  )('reports resolve if %s %s the frame is finished', (name, when) => {
    const { rig, begin, finish, present } = setUp();
    rig.addTimer('timer-1', 90);
    for (const display of [undefined, 'timer-0']) {
      const frame = begin();
      if (when === 'before') changes[name](rig);
      finish(frame);
      if (when === 'after') changes[name](rig);
      expect(present(frame, frame.atNs, { display: 'timer-1' })).toEqual({ causes: [], severity: 'unknown' });
      expect(present(frame, frame.atNs, { display })).toEqual({ causes: [], severity: 'none' });
      expect(() => present(frame, frame.atNs, { display: 'timer-9' })).toThrow('there is no display');
      const connected = rig.status().displays.map((each) => each.name);
      if (!connected.includes('timer-0')) rig.addTimer('timer-0', 60);
      if (!connected.includes('timer-1')) rig.addTimer('timer-1', 90);
      rig.scheduler.displays.designate('timer-0');
    }
  });

  test('a frame that went to an unplugged pacesetter holds nothing back', () => {
    const { rig, begin, finish } = setUp();
    rig.addTimer('timer-1', 90);
    finish(begin());
    rig.remove('timer-0');
    rig.run(20);
    expect([begin().display, rig.status().compositor.backpressuredFrames]).toEqual(['timer-1', 0]);
  });
});

test('present times steer a timer display, until they are to be ignored', () => {
  const { rig, begin, finish, present, periodNs } = setUp();
  const originNs = finish(begin()).atNs + 5 * MS;
  const errorAfter = (frames) => {
    let errorNs = 0;
    for (let count = 0; count < frames; count++) {
      const frame = finish(begin());
      errorNs = originNs + Math.round((frame.atNs - originNs) / periodNs) * periodNs - frame.atNs;
      present(frame, frame.atNs + errorNs);
    }
    return Math.abs(Math.round(errorNs / MS));
  };
  expect(errorAfter(40)).toBe(0);
  rig.scheduler.applySettings(schedulerSettings('timing.ignore_present_times = true'));
  const { presentTimesTaken } = rig.display().counters;
  expect([errorAfter(40), rig.display().counters.presentTimesTaken]).toEqual([5, presentTimesTaken]);
});

test.each([
  ['says that it is small', 0.001, undefined, 'expired'],
  ['draws what an app reported as small', undefined, 0.001, 'expired'],
  ['says that it is large', 0.5, 0.001, 'running'],
  ['draws what nobody reported', undefined, undefined, 'running'],
])('a compositor that %s leaves the idle timer as it should', (_, dirtyArea, appArea, state) => {
  const { rig, begin, finish, present } = setUp({ config: 'policy.idle_timer = "2s"' });
  const app = rig.connect();
  for (let blink = 0; blink < 8; blink++) {
    const { vsyncId } = app.connection.getLatestVsyncEventData();
    if (appArea) rig.scheduler.reportFrame(app.client, { vsyncId, dirtyArea: appArea });
    const frame = finish(begin(), { dirtyArea });
    present(frame, frame.atNs);
    rig.run(500);
  }
  expect(rig.display().policyTimers.idle).toBe(state);
});
