import { timerMode } from '../../../src/core/timing/display.js';
import { seededRandom } from '../random.js';
import { idealDriver } from './drivers.js';
import { Panel } from './panel.js';
import { VblankCore } from './vblank-core.js';

/** A connector as the scheduler sees it, made of a simulated panel, driver and kernel. */
export class SimulatedDisplay {
  /** `on`, `off`, or a fault that no kernel model gives: `silent`, or an answer at once that is `stuck`, `zero` or `racing`. */
  behaviour = 'on';
  /** If set, gives the length of each frame. */
  randomPeriodNs = null;
  /** The mode that a recheck would find, if it is not the one in `info`. */
  actualMode = null;
  requests = 0;
  waiting = false;
  last = { timeNs: 0, sequence: 0 };
  info;
  listener;
  panel;
  kernel;
  faultTimer;
  random;

  constructor(
    public clock,
    {
      name = 'HDMI-A-1',
      hz = 60,
      trueHz = hz,
      otherHz = [],
      seed = 1,
      jitterNs = 0,
      blankingNs = 0,
      driver = idealDriver(jitterNs),
      panel = {},
      info = {},
      ...rest
    } = {},
  ) {
    const modes = [hz, ...otherHz].map((each) => ({ ...timerMode(each), blankingNs }));
    this.info = {
      name,
      source: 'drm',
      reason: 'it is simulated',
      device: '/dev/dri/card9',
      mode: modes[0],
      modes,
      ...info,
    };
    this.random = seededRandom(seed);
    // Where the timestamp is the interrupt's time, that instant is all that can be known as the vsync.
    this.panel = new Panel(clock, 1e9 / trueHz, {
      blankingNs: driver.stampsInterrupt ? 0 : blankingNs,
      ...panel,
    });
    this.kernel = new VblankCore(clock, this.panel, driver, this.random, 1e9 / hz);
    this.faultTimer = clock.createTimer(() => this.answer(...this.faultyAnswer()));
    Object.assign(this, rest);
  }

  retime(periodNs, shiftNs = 0) {
    this.panel.retime(periodNs, shiftNs);
  }

  setMode(hz, { announce = true, blankingNs = this.info.mode.blankingNs } = {}) {
    this.retime(1e9 / hz);
    this.kernel.frameNs = 1e9 / hz;
    this.actualMode = { ...timerMode(hz), blankingNs };
    if (announce) this.adoptMode();
  }

  adoptMode() {
    const mode = this.actualMode;
    this.actualMode = null;
    if (mode !== null) this.setInfo({ mode });
  }

  setInfo(changes) {
    this.info = { ...this.info, ...changes };
    this.listener.onInfoChanged();
  }

  /** Blanks the screen or lights it, and says so as the DRM layer would. */
  setLit(lit) {
    this.behaviour = lit ? 'on' : 'off';
    this.listener.onInfoChanged();
  }

  /** A page flip by whoever draws. */
  flip(onShown = () => {}) {
    this.panel.flip();
    this.kernel.queue(onShown);
  }

  errorNs(timeNs) {
    return this.panel.errorNs(timeNs);
  }

  open(listener) {
    this.listener = listener;
  }

  requestVblank() {
    this.requests++;
    if (this.behaviour === 'off') this.listener.onOff();
    if (this.behaviour === 'off' || this.behaviour === 'silent' || this.waiting) return;
    this.waiting = true;
    if (this.behaviour !== 'on') return this.faultTimer.armAt(this.clock.now() + 20_000);
    if (this.randomPeriodNs) {
      const { count } = this.panel.vsyncAfter(this.clock.now());
      this.panel.begin(this.clock.now() + this.randomPeriodNs(this.random), count, this.panel.periodNs);
    }
    this.kernel.queue((timeNs, sequence) => this.answer(timeNs, sequence));
  }

  faultyAnswer() {
    const { timeNs, sequence } = this.last;
    if (this.behaviour === 'zero') return [0, sequence + 1];
    return this.behaviour === 'racing' ? [this.clock.now(), sequence + 1] : [timeNs, sequence];
  }

  answer(timeNs, sequence) {
    this.waiting = false;
    if (this.behaviour === 'off') return this.listener.onOff();
    if (this.behaviour === 'silent') return;
    this.last = { timeNs, sequence };
    this.listener.onVblank(timeNs, sequence);
  }

  recheckMode() {
    const timer = this.clock.createTimer(() => {
      timer.close();
      this.adoptMode();
    });
    timer.armAt(this.clock.now() + 5e6);
  }

  close() {
    for (const part of [this.panel, this.kernel, this.faultTimer]) part.close();
  }
}
