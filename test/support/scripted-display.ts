import { timerMode } from '../../src/core/timing/display.js';
import { seededRandom } from './random.js';

/** A simulated connector. It knows its true vblanks, and misbehaves as a test tells it to. */
export class ScriptedDisplay {
  /** `on`, `off`, `silent`, or an answer that is given at once to every request: `stuck`, `zero` or `racing`. */
  behaviour = 'on';
  jitterNs = 0;
  /** How long before its timestamp an event is delivered. */
  earlyNs = 0;
  /** If set, gives the length of each frame. */
  randomPeriodNs = null;
  /** The mode that a recheck would find, if it is not the one in `info`. */
  actualMode = null;
  requests = 0;
  segments = [];
  random;
  info;
  listener;
  timer;
  due = null;
  last = { timeNs: 0, sequence: 0 };

  constructor(
    public clock,
    { name = 'HDMI-A-1', hz = 60, trueHz = hz, otherHz = [], seed = 1, ...rest } = {},
  ) {
    const modes = [hz, ...otherHz].map(timerMode);
    this.info = {
      name,
      source: 'drm',
      reason: 'it is scripted',
      device: '/dev/dri/card9',
      mode: modes[0],
      modes,
    };
    this.random = seededRandom(seed);
    this.timer = clock.createTimer(() => this.answer());
    this.segments.push({ startNs: clock.now() + 3e6, sequence: 1000, periodNs: 1e9 / trueHz });
    Object.assign(this, rest);
  }

  /** From the next vblank on, which comes `shiftNs` late. */
  retime(periodNs, shiftNs = 0) {
    const next = this.vblankAfter(this.clock.now() + this.earlyNs);
    this.segments.push({ startNs: next.timeNs + shiftNs, sequence: next.sequence, periodNs });
    if (this.due !== null) this.aim();
  }

  setMode(hz, { announce = true } = {}) {
    this.retime(1e9 / hz);
    this.actualMode = timerMode(hz);
    if (announce) this.adoptMode();
  }

  adoptMode() {
    if (this.actualMode === null) return;
    this.info = { ...this.info, mode: this.actualMode };
    this.actualMode = null;
    this.listener.onInfoChanged();
  }

  /** How far the time is from the nearest true vblank. */
  errorNs(timeNs) {
    const { startNs, periodNs } =
      this.segments.findLast((each) => each.startNs - each.periodNs / 2 <= timeNs) ?? this.segments[0];
    return Math.abs(timeNs - startNs - Math.round((timeNs - startNs) / periodNs) * periodNs);
  }

  vblankAfter(timeNs) {
    const { startNs, sequence, periodNs } = this.segments.at(-1);
    const frames = Math.max(0, Math.floor((timeNs - startNs) / periodNs) + 1);
    return { timeNs: startNs + frames * periodNs, sequence: sequence + frames };
  }

  open(listener) {
    this.listener = listener;
  }

  requestVblank() {
    this.requests++;
    if (this.behaviour === 'off') this.listener.onOff();
    else if (this.behaviour !== 'silent' && this.due === null) this.aim();
  }

  aim() {
    const nowNs = this.clock.now();
    const instant = {
      stuck: () => this.last,
      zero: () => ({ timeNs: 0, sequence: this.last.sequence + 1 }),
      racing: () => ({ timeNs: nowNs, sequence: this.last.sequence + 1 }),
    }[this.behaviour];
    if (instant) {
      this.due = instant();
      this.timer.armAt(nowNs + 20_000);
      return;
    }
    const afterNs = Math.max(nowNs + this.earlyNs, this.last.timeNs + 1e5 + 10 * this.jitterNs);
    const { timeNs, sequence } = this.randomPeriodNs
      ? this.randomVblankAfter(afterNs)
      : this.vblankAfter(afterNs);
    this.due = { timeNs: timeNs + this.jitterNs * this.random.gaussian(), sequence };
    this.timer.armAt(timeNs - this.earlyNs);
  }

  randomVblankAfter(afterNs) {
    let { timeNs, sequence } = this.last;
    for (timeNs ||= afterNs; timeNs <= afterNs; sequence++) timeNs += this.randomPeriodNs(this.random);
    this.segments = [{ ...this.segments.at(-1), startNs: timeNs, sequence }];
    return { timeNs, sequence };
  }

  answer() {
    const due = this.due;
    this.due = null;
    if (this.behaviour === 'off') return this.listener.onOff();
    if (this.behaviour === 'silent') return;
    this.last = due;
    this.listener.onVblank(due.timeNs, due.sequence);
  }

  recheckMode() {
    const timer = this.clock.createTimer(() => {
      timer.close();
      this.adoptMode();
    });
    timer.armAt(this.clock.now() + 5e6);
  }

  close() {
    this.timer.close();
  }
}
