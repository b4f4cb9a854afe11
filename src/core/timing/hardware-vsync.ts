import type { TimeKeeper, Timer } from '../../base/time-keeper.js';
import { MS, SECOND, US } from '../../base/units.js';
import type { Display } from './display.js';

/** No usable vblank for this long is a stall. */
const STALL_NS = 1 * SECOND;
const STALL_PERIODS = 3;
/** The wait is made in halves: one expiry alone may only mean that we were stopped ourselves. */
const STALL_STRIKES = 2;
/** Drivers stamp the end of the blanking interval, which lies ahead when the event comes. Further ahead is nonsense. */
const MAX_FUTURE_NS = 5 * MS;
/** No display is this fast, so the driver is answering without waiting. */
const MIN_GAP_NS = 400 * US;

/** `disallowed` while the power mode forbids it; else whether a vblank is asked for. */
type HardwareVsyncState = 'disallowed' | 'disabled' | 'enabled';
type DriverHealth = 'running' | 'off' | 'stalled';

export interface HardwareVsyncListener {
  /** A plausible vblank. The listener answers with `sampleAt`. */
  onSample(timeNs: number, sequence: number): void;
  onImplausibleSample(): void;
  onHealthChanged(): void;
  onEnabledChanged(enabled: boolean): void;
  /** The longest wait between tries, while the display gives nothing. */
  readonly retryIntervalNs: number;
}

/** Asks the display for vblanks when told to, and shields all above it from what drivers get wrong. */
export class HardwareVsync {
  state: HardwareVsyncState = 'disallowed';
  health: DriverHealth = 'running';
  private readonly timer: Timer;
  private lastTimeNs = 0;
  private lastSequence: number | undefined;
  private onProbation = false;
  private strikes = 0;
  private backOffNs = 0;
  private failingSinceNs = 0;

  constructor(
    private readonly time: TimeKeeper,
    private readonly display: Display,
    private readonly listener: HardwareVsyncListener,
  ) {
    this.timer = time.createTimer(() => this.onTimer());
  }

  setAllowed(allowed: boolean): void {
    if (allowed === (this.state !== 'disallowed')) return;
    this.timer.cancel();
    this.setState(allowed ? 'disabled' : 'disallowed');
    if (allowed) this.retryNow();
  }

  /** Takes the first vblank after the time. Does nothing while a failing display is being retried. */
  sampleAt(timeNs: number): void {
    if (this.state === 'disallowed' || this.backOffNs > 0) return;
    if (timeNs <= this.time.now()) this.request();
    else this.restUntil(timeNs);
  }

  retryNow(): void {
    if (this.state === 'disallowed') return;
    this.backOffNs = 0;
    this.request();
  }

  onVblank(timeNs: number, sequence: number): void {
    if (this.state !== 'enabled') return;
    const plausible =
      timeNs - this.lastTimeNs >= MIN_GAP_NS &&
      timeNs - this.time.now() <= MAX_FUTURE_NS &&
      sequence !== this.lastSequence;
    if (!plausible) {
      this.onProbation = true;
      this.listener.onImplausibleSample();
      this.backOff();
      if (this.time.now() - this.failingSinceNs >= this.stallNs) this.setHealth('stalled');
      return;
    }
    this.lastTimeNs = timeNs;
    this.lastSequence = sequence;
    this.strikes = 0;
    // After a rest, even a driver that never waits gives one plausible answer. A real one gives two.
    if (this.onProbation) {
      this.onProbation = false;
      this.request();
      return;
    }
    this.backOffNs = 0;
    this.setHealth('running');
    this.listener.onSample(timeNs, sequence);
  }

  onOff(): void {
    if (this.state !== 'enabled') return;
    this.lastSequence = undefined;
    this.backOff();
    this.setHealth('off');
  }

  close(): void {
    this.timer.close();
  }

  private get stallNs(): number {
    return Math.max(STALL_NS, STALL_PERIODS * this.display.info.mode.periodNs);
  }

  private request(): void {
    this.setState('enabled');
    const waitNs = this.stallNs / STALL_STRIKES;
    const stalled = this.health === 'stalled';
    this.timer.armAt(this.time.now() + (stalled ? Math.max(waitNs, this.listener.retryIntervalNs) : waitNs));
    this.display.requestVblank();
  }

  private onTimer(): void {
    if (this.state === 'enabled' && ++this.strikes >= STALL_STRIKES) this.setHealth('stalled');
    this.request();
  }

  private backOff(): void {
    const nowNs = this.time.now();
    if (this.backOffNs === 0) this.failingSinceNs = nowNs;
    const doubledNs = Math.max(2 * this.backOffNs, this.display.info.mode.periodNs);
    this.backOffNs = Math.min(doubledNs, this.listener.retryIntervalNs);
    this.restUntil(nowNs + this.backOffNs);
  }

  private restUntil(timeNs: number): void {
    this.strikes = 0;
    this.setState('disabled');
    this.timer.armAt(timeNs);
  }

  private setState(state: HardwareVsyncState): void {
    const toggled = (state === 'enabled') !== (this.state === 'enabled');
    this.state = state;
    if (toggled) this.listener.onEnabledChanged(state === 'enabled');
  }

  private setHealth(health: DriverHealth): void {
    if (health === this.health) return;
    this.health = health;
    this.listener.onHealthChanged();
  }
}
