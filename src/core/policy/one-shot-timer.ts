import type { TimeKeeper, Timer } from '../../base/time-keeper.js';

/**
 * Expires once an interval has passed with no `reset`. A reset while it runs only notes the time; the
 * underlying timer catches up when it fires, so a reset on every frame costs no system call.
 */
export class OneShotTimer {
  private readonly timer: Timer;
  private intervalNs = 0;
  private lastResetNs = 0;
  private armedForResetNs = 0;
  private phase: 'off' | 'running' | 'expired' = 'off';

  /** `onChange` is told when a reset starts the timer, and when it expires. */
  constructor(
    private readonly time: TimeKeeper,
    private readonly onChange: () => void,
  ) {
    this.timer = time.createTimer(() => this.onFire());
  }

  get state(): 'off' | 'running' | 'expired' {
    return this.phase;
  }

  /** 0 turns the timer off. One that was off begins in the state `initially`. Tells nobody. */
  setInterval(intervalNs: number, initially: 'running' | 'expired'): void {
    this.intervalNs = intervalNs;
    if (intervalNs === 0) {
      this.phase = 'off';
      this.timer.cancel();
    } else if (this.phase === 'off') {
      this.phase = initially;
      this.lastResetNs = this.time.now();
    }
    if (this.phase === 'running') this.arm();
  }

  reset(): void {
    if (this.phase === 'off') return;
    this.lastResetNs = this.time.now();
    if (this.phase === 'running') return;
    this.phase = 'running';
    this.arm();
    this.onChange();
  }

  close(): void {
    this.phase = 'off';
    this.timer.close();
  }

  private arm(): void {
    this.armedForResetNs = this.lastResetNs;
    this.timer.armAt(this.lastResetNs + this.intervalNs);
  }

  private onFire(): void {
    if (this.lastResetNs > this.armedForResetNs) {
      this.arm();
      return;
    }
    this.phase = 'expired';
    this.onChange();
  }
}
