// Each driver family and kind of panel, modelled, with each kind of client. None of this ran on hardware.
import { describe, expect, test } from 'vitest';
import { TimerDisplay } from '../../src/display/timer-display.js';
import { seededRandom } from '../support/random.js';
import { createRig } from '../support/rig.js';
import { percentile } from '../support/series.js';
import { DRIVERS } from '../support/simulation/drivers.js';
import { SimulatedDisplay } from '../support/simulation/simulated-display.js';

const US = 1e3;
const MS = 1e6;
const RUN_MS = 60_000;
const USUAL = { trueHz: 59.997, blankingNs: 667 * US };

const selfRefresh = () => {
  const { uniform } = seededRandom(3);
  return { selfRefreshWakeNs: () => 0.3 * MS + 4.7 * MS * uniform() };
};

const STEADY = {
  ...Object.fromEntries(
    Object.entries(DRIVERS).map(([name, driver]) => [name, () => ({ ...USUAL, driver })]),
  ),
  vkms: () => ({ blankingNs: 786 * US, driver: DRIVERS.vkms }),
  'long blanking': () => ({ ...USUAL, driver: DRIVERS.i915, blankingNs: 8.5 * MS }),
  'a counter that steps by two': () => ({ ...USUAL, driver: { ...DRIVERS.msm, step: 2 } }),
};
const SLEEPY = {
  'i915 with self refresh': () => ({ ...USUAL, driver: DRIVERS.i915, panel: selfRefresh() }),
  'amdgpu with self refresh': () => ({
    ...USUAL,
    driver: { ...DRIVERS.amdgpu, offDelayNs: 250 * MS },
    panel: selfRefresh(),
  }),
  'self refresh that wakes just as a probe expects its vblank': () => ({
    ...USUAL,
    driver: DRIVERS.i915,
    panel: { selfRefreshWakeNs: () => 2.1 * MS },
  }),
  'DRRS to a rate whose vblanks meet the probes': () => ({
    driver: DRIVERS.i915,
    panel: { downclockedPeriodNs: 20 * MS },
  }),
  DRRS: () => ({ ...USUAL, driver: DRIVERS.i915, panel: { downclockedPeriodNs: 25 * MS } }),
};
const VRR = {
  VRR: () => ({
    hz: 144,
    blankingNs: 300 * US,
    driver: DRIVERS.amdgpu,
    panel: { restingPeriodNs: 1e9 / 48 },
    info: { variableRefresh: true },
  }),
};
/** The daemon gives both a fallback timer, evdi once it has refused often enough. */
const NO_VBLANK = { 'nvidia-drm or evdi': () => ({ ...USUAL, timer: true }) };
const PROFILES = { ...STEADY, ...SLEEPY, ...VRR, ...NO_VBLANK };

/** Whether each kind of client draws at that time. */
const CLIENTS = {
  'no client': null,
  'an idle client': () => false,
  'a client that always draws': () => true,
  'a client that draws 0.4 s in every 4': (ms) => ms % 4000 >= 3600,
};

function addDisplay(rig, { timer, ...options }) {
  if (!timer) return rig.addSimulated(options);
  const display = new SimulatedDisplay(rig.clock, options);
  rig.scheduler.updateDisplays(
    [new TimerDisplay(rig.clock, { ...display.info, source: 'timer', fallback: true })],
    [],
  );
  return display;
}

/** The client asks for one frame at a time, and flips at its deadline. */
function run(profile, drawsAt, options = { wakeBeforeNs: 4 * MS }) {
  const rig = createRig();
  const display = addDisplay(rig, PROFILES[profile]());
  const startNs = rig.clock.now();
  const draws = () => drawsAt((rig.clock.now() - startNs) / MS);
  const end = drawsAt && rig.connect(options);
  if (end) {
    end.onVsync = (event) => {
      end.events.push(event);
      const timer = rig.clock.createTimer(() => {
        timer.close();
        display.flip();
      });
      timer.armAt(event.deadlineNs - 500 * US);
      if (draws()) end.connection.requestNextVsync();
    };
  }
  for (let ms = 0; ms < RUN_MS; ms += 100) {
    if (end && draws()) end.connection.requestNextVsync();
    rig.run(100);
  }
  const events = (end?.events ?? []).map((event) => ({
    ...event,
    errorNs: display.errorNs(event.expectedPresentNs),
  }));
  return { rig, display, events };
}

const isSureAndWrong = ({ synthetic, errorNs, uncertaintyNs }) =>
  !synthetic && errorNs > Math.max(5 * uncertaintyNs, 200 * US);
const isSure = ({ synthetic, uncertaintyNs }) => !synthetic && uncertaintyNs < 200 * US;
const share = (events, holds) => events.filter(holds).length / events.length;

describe.each(Object.keys(PROFILES))('%s', (profile) => {
  test('with no client the interrupt goes off and stays off, and a status finds the display', () => {
    const { rig, display } = run(profile, null);
    expect(display.kernel.enabledNs).toBeLessThan(6e9);
    rig.scheduler.measureRestingDisplays();
    rig.run(1000);
    expect(rig.display().state).toBe(profile in VRR ? 'variable' : 'locked');
    expect(rig.display().lastSampleAgeNs).toBeLessThan(1e9);
  });

  test('an idle client gets no event, and costs few vblanks', () => {
    const { rig, events } = run(profile, CLIENTS['an idle client']);
    expect(events).toEqual([]);
    expect(rig.display().hardwareVsyncOnNs / (RUN_MS * MS)).toBeLessThan(0.05);
  });

  describe.each(Object.keys(CLIENTS).slice(2))('%s', (client) => {
    test.each([
      ['woken 4 ms before its flip', undefined],
      ['woken two frames ahead', {}],
    ])('%s, may be unsure, but not sure and wrong', (_, options) => {
      const { rig, events } = run(profile, CLIENTS[client], options);
      const hz = PROFILES[profile]().hz ?? 60;
      const drawnSeconds = client.includes('always') ? 60 : 6;
      expect(events.length / drawnSeconds / hz).toBeGreaterThan(0.9);
      expect(share(events, isSureAndWrong)).toBeLessThanOrEqual(0.01);
      if (profile in SLEEPY) expect(share(events, isSure)).toBeGreaterThan(0.45);
      if (!(profile in STEADY)) return;
      const { samplesRejected, samplesTaken } = rig.display().counters;
      const settled = events.slice(10);
      expect(
        percentile(
          settled.map(({ errorNs }) => errorNs),
          0.99,
        ),
      ).toBeLessThan(100 * US);
      expect(share(settled, isSure)).toBeGreaterThan(0.98);
      expect(samplesRejected / samplesTaken).toBeLessThan(0.05);
      expect(rig.display().hardwareVsyncOnNs / (RUN_MS * MS)).toBeLessThan(0.06);
    });
  });
});

describe('a panel that saves power', () => {
  test.each(Object.keys(SLEEPY))(
    '%s is watched while frames are wanted, and left alone otherwise',
    (profile) => {
      const { rig, display } = run(profile, CLIENTS['an idle client']);
      const samplesIn = (ms) => {
        const before = display.requests;
        rig.run(ms);
        return display.requests - before;
      };
      const [end, direct] = [rig.connect(), rig.connect({ transport: 'direct' })];
      const uncertaintyNs = () => rig.display().uncertaintyNs;
      for (const want of [
        (on) => end.connection.setVsyncRate(Number(on)),
        (on) => direct.client.setFramesWanted(on),
      ]) {
        direct.client.setFramesWanted(false);
        rig.run(2000);
        expect([samplesIn(10_000), uncertaintyNs() > 16 * MS]).toEqual([0, true]);
        want(true);
        expect(uncertaintyNs()).toBeGreaterThan(16 * MS);
        expect(samplesIn(10_000)).toBeGreaterThan(390);
        expect(uncertaintyNs()).toBeLessThan(30 * US);
        want(false);
      }
    },
  );

  test('one jump of phase, or two that lie far apart, do not make a steady panel count as one', () => {
    const rig = createRig();
    const display = rig.addSimulated(STEADY.amdgpu());
    rig.connect({ rate: 1 });
    for (let jump = 0; jump < 3; jump++) {
      rig.run(20_000);
      display.retime(1e9 / USUAL.trueHz, 5 * MS);
    }
    expect(rig.display().hardwareVsyncOnNs / 60e9).toBeLessThan(0.05);
  });

  test('nor does the new phase that vkms has at each scrape', () => {
    const { rig } = run('vkms', null);
    for (let scrape = 0; scrape < 5; scrape++) {
      rig.scheduler.measureRestingDisplays();
      rig.run(15_007);
    }
    const beforeNs = rig.display().hardwareVsyncOnNs;
    rig.connect({ rate: 1 });
    rig.run(20_000);
    expect((rig.display().hardwareVsyncOnNs - beforeNs) / 20e9).toBeLessThan(0.05);
  });

  test('a change of rate within the mode is a modeChanged, and so is the change back', () => {
    const rig = createRig();
    const display = rig.addSimulated(SLEEPY.DRRS());
    const end = rig.connect({ rate: 1, events: ['modeChanged'] });
    rig.run(3000);
    for (let frame = 0; frame < 50; frame++) {
      display.flip();
      rig.run(16);
    }
    const notices = end.noticed('modeChanged');
    expect(notices.map(({ periodNs }) => Math.round(1e9 / periodNs))).toEqual([40, 60]);
    expect(notices.map(({ mode }) => mode.periodNs)).toEqual([1e9 / 60, 1e9 / 60]);
  });
});

test('with VRR on, an idle panel does not hold clients at its lowest rate; with it off, the lock returns', () => {
  const rig = createRig();
  const display = rig.addSimulated({ ...VRR.VRR(), info: {} });
  const end = rig.connect({ rate: 1, events: ['modeChanged'] });
  const fps = () => {
    rig.run(1000);
    end.take();
    rig.run(1000);
    return end.events.length;
  };
  expect([fps(), rig.display().variableRefresh]).toEqual([48, false]);
  display.setInfo({ variableRefresh: true });
  expect(fps()).toBe(144);
  expect(rig.display()).toMatchObject({ state: 'variable', variableRefresh: true, periodNs: 6_944_444 });
  expect(end.noticed('modeChanged').at(-1).periodNs).toBe(1e9 / 144);
  display.panel.restingPeriodNs = null;
  display.retime(1e9 / 144);
  display.setInfo({ variableRefresh: false });
  expect([fps(), rig.display().state]).toEqual([144, 'locked']);
});

describe('mode, timestamps and counter', () => {
  test.each([
    ['steps by two', { step: 2 }],
    ['steps by three', { step: 3, acrossGap: 'stops' }],
    ['stops between probes', { acrossGap: 'stops' }],
  ])('a counter that %s is outvoted, and hides no change of mode', (_, quirk) => {
    const rig = createRig();
    const display = rig.addSimulated({ hz: 240, driver: { ...DRIVERS.amdgpu, ...quirk } });
    const end = rig.connect({ rate: 1 });
    rig.run(10_000);
    expect(end.take().length).toBeCloseTo(2400, -1);
    expect(rig.display().counters.samplesRejected).toBe(0);
    display.setMode(60, { announce: false });
    rig.run(1500);
    expect(rig.display().refreshHz).toBeCloseTo(60, 1);
  });

  test.each([
    [60, 333, 60],
    [60, 180, 60],
    [60, 75, 60],
    [144, 165, 144],
    [60, 60.5, 60.5],
    [30, 60, 60],
  ])('a mode of %d Hz with vblanks at %d Hz wakes clients at %d Hz', (hz, trueHz, wokenHz) => {
    const rig = createRig();
    rig.addSimulated({ hz, trueHz, jitterNs: 5 * US });
    const end = rig.connect({ rate: 1 });
    rig.run(10_000);
    expect(end.events.length / 10).toBeCloseTo(wokenHz, 0);
    expect(rig.display().state).toBe(wokenHz === trueHz ? 'locked' : 'variable');
    expect(isSure(end.events.at(-1))).toBe(wokenHz === trueHz);
  });
});

describe('a fallback timer', () => {
  /** The compositor flips on every so many frames, and reports the kernel's time for each flip. */
  function withCompositor(everyFrames, options = {}) {
    const rig = createRig();
    const display = addDisplay(rig, { timer: true, trueHz: 59.94, jitterNs: 5 * US, ...options });
    const app = rig.connect({ rate: 1 });
    const end = rig.connect({ source: 'sf' });
    rig.run(1000);
    const before = app.take();
    end.registerCompositor();
    const { compositor } = rig.scheduler;
    let frames = 0;
    end.onNotice = (name, frame) => {
      if (name !== 'frame') return;
      const [vsyncId, draws] = [Number(frame.vsyncId), frames++ % everyFrames === 0];
      compositor.finishFrame(vsyncId, draws, false, rig.clock.now());
      if (draws)
        display.flip((presentedNs) => rig.scheduler.reportFrame(end.client, { vsyncId, presentedNs }));
      compositor.queue.scheduleFrame();
    };
    compositor.queue.scheduleFrame();
    return { rig, display, app, before };
  }

  test.each([1, 2, 5])(
    'is unsure until flips on every %i frames steer its phase and period',
    (everyFrames) => {
      const { rig, display, app, before } = withCompositor(everyFrames);
      expect(before.filter(isSure)).toEqual([]);
      rig.run(3000);
      app.take();
      rig.run(10_000);
      expect(share(app.events, isSure)).toBe(1);
      expect(Math.max(...app.events.map((event) => display.errorNs(event.expectedPresentNs)))).toBeLessThan(
        100 * US,
      );
      expect(rig.display().refreshHz).toBeCloseTo(59.94, 2);
    },
  );

  test('grows unsure as the flips that steered it grow old', () => {
    const { rig, display, app } = withCompositor(1);
    rig.run(3000);
    rig.scheduler.detach(rig.scheduler.compositor.client);
    // The clock drifts by a crystal's few parts in a million.
    display.retime((1e9 / 59.94) * (1 + 3e-6));
    app.take();
    rig.run(600_000);
    const events = app.events.map((event) => ({
      ...event,
      errorNs: display.errorNs(event.expectedPresentNs),
    }));
    expect(share(events, isSureAndWrong)).toBeLessThanOrEqual(0.01);
  });
});
