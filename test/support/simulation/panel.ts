/**
 * A simulated panel. It keeps every stretch of steady scanout, and so knows where its true vsyncs were.
 * A vsync is the end of blanking.
 */
export class Panel {
  /** Self refresh: the timing stops after six idle frames, and starts again this long after a wake-up. */
  selfRefreshWakeNs = null;
  /** DRRS: the period after a second with no flip. */
  downclockedPeriodNs = null;
  /** VRR: the period at rest. A flip brings a refresh as soon as the mode's period allows. */
  restingPeriodNs = null;
  blankingNs = 0;
  /** Called when the coming vsync has moved. */
  onRetimed = () => {};
  /** Each has `frames` vsyncs, `periodNs` apart, from `startNs`. The first of them has the number `count`. */
  stretches = [];
  interruptEnabled = false;
  idleTimer;

  constructor(
    public clock,
    public periodNs,
    options = {},
  ) {
    Object.assign(this, options);
    this.idleTimer = clock.createTimer(() => this.onIdle());
    this.begin(clock.now() + 3e6 + this.blankingNs, 1000, this.restingPeriodNs ?? periodNs);
    this.restartIdleTimer();
  }

  get current() {
    return this.stretches.at(-1);
  }

  /** The first vsync whose blanking starts after the time. */
  vsyncAfter(timeNs) {
    const afterNs = timeNs + this.blankingNs + 1000;
    let index = this.stretches.length - 1;
    while (index > 0 && lastVsyncNs(this.stretches[index - 1]) > afterNs) index--;
    const { startNs, count, periodNs } = this.stretches[index];
    const frames = Math.max(0, Math.floor((afterNs - startNs) / periodNs) + 1);
    return { timeNs: startNs + frames * periodNs, count: count + frames, periodNs };
  }

  /** How far the time is from the nearest true vsync. */
  errorNs(timeNs) {
    let errorNs = Infinity;
    for (let index = this.stretches.length - 1; index >= 0; index--) {
      const { startNs, periodNs, frames } = this.stretches[index];
      const nearest = Math.max(0, Math.min(frames - 1, Math.round((timeNs - startNs) / periodNs)));
      errorNs = Math.min(errorNs, Math.abs(timeNs - startNs - nearest * periodNs));
      if (startNs < timeNs) break;
    }
    return errorNs;
  }

  /** From the next vsync on, which comes `shiftNs` late. */
  retime(periodNs, shiftNs = 0) {
    const next = this.vsyncAfter(this.clock.now());
    this.begin(next.timeNs + shiftNs, next.count, periodNs);
  }

  flip() {
    this.wake();
    const next = this.vsyncAfter(this.clock.now());
    if (this.restingPeriodNs !== null) {
      const soonestNs = Math.max(
        this.clock.now() + this.blankingNs + 2000,
        next.timeNs - next.periodNs + this.periodNs,
      );
      this.begin(Math.min(next.timeNs, soonestNs), next.count, this.restingPeriodNs);
    } else if (this.current.periodNs === this.downclockedPeriodNs) {
      this.retime(this.periodNs);
    }
    this.restartIdleTimer();
  }

  /** The vblank interrupt keeps a panel out of self refresh. */
  setInterrupt(enabled) {
    this.interruptEnabled = enabled;
    if (this.selfRefreshWakeNs === null) return;
    if (enabled) this.wake();
    else this.restartIdleTimer();
  }

  close() {
    this.idleTimer.close();
  }

  wake() {
    const { count, frames } = this.current;
    if (frames === Infinity) return;
    this.begin(this.clock.now() + this.selfRefreshWakeNs() + this.blankingNs, count + frames, this.periodNs);
  }

  restartIdleTimer() {
    if (this.selfRefreshWakeNs !== null) this.idleTimer.armAt(this.clock.now() + 6 * this.periodNs);
    if (this.downclockedPeriodNs !== null) this.idleTimer.armAt(this.clock.now() + 1e9);
  }

  onIdle() {
    if (this.downclockedPeriodNs !== null) this.retime(this.downclockedPeriodNs);
    else if (!this.interruptEnabled)
      this.current.frames = this.vsyncAfter(this.clock.now()).count - this.current.count;
  }

  begin(startNs, count, periodNs) {
    // A stretch that never came to its first vsync leaves no trace.
    while (this.current?.count >= count) this.stretches.pop();
    if (this.current !== undefined) this.current.frames = count - this.current.count;
    this.stretches.push({ startNs, count, periodNs, frames: Infinity });
    this.onRetimed();
  }
}

const lastVsyncNs = ({ startNs, frames, periodNs }) => startNs + (frames - 1) * periodNs;
