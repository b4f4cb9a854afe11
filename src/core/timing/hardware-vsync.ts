import type { TimeKeeper, Timer } from '../../base/time-keeper.js';
import { SECOND, US } from '../../base/units.js';
import { type Display, isMadeByTimer } from './display.js';

/** No usable vblank for this long is a stall. */
const STALL_NS = 1 * SECOND;
const STALL_PERIODS = 3;
/** The wait is made in halves: one expiry alone may only mean that we were stopped ourselves. */
const STALL_STRIKES = 2;
/** An interrupt this soon after it was enabled may be a stale one, as on the Raspberry Pi. */
const STALE_INTERRUPT_NS = 200 * US;
/** No display is this fast, so the driver is answering without waiting. */
const MIN_GAP_NS = 400 * US;

/** `disallowed` while the power mode forbids it; else whether a vblank is asked for. */
type HardwareVsyncState = 'disallowed' | 'disabled' | 'enabled';
type DriverHealth = 'running' | 'off' | 'stalled';

export interface HardwareVsyncListener {
  /**
   * A plausible vblank. `unwatchedNs` is how long no request was open since the one before.
   * The listener answers with `sampleAt` or `rest`.
   */
  onSample(timeNs: number, sequence: number, unwatchedNs: number): void;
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
  /** When a vblank was last asked for. */
  requestedNs = Number.NEGATIVE_INFINITY;
  private readonly timer: Timer;
  private enabledNs = 0;
  private lastAnswerNs = 0;
  private unwatchedNs = 0;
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

  /** Takes no vblank until `sampleAt` or `retryNow`. */
  rest(): void {
    if (this.state === 'disallowed' || this.backOffNs > 0) return;
    this.setState('disabled');
    this.timer.cancel();
  }

  retryNow(): void {
    if (this.state === 'disallowed') return;
    this.backOffNs = 0;
    this.request();
  }

  onVblank(timeNs: number, sequence: number): void {
    if (this.state !== 'enabled') return;
    const { info } = this.display;
    const nowNs = this.time.now();
    // Drivers stamp the end of blanking, which can lie most of a period after the interrupt.
    const plausible =
      timeNs - this.lastTimeNs >= MIN_GAP_NS &&
      timeNs - nowNs <= info.mode.periodNs &&
      sequence !== this.lastSequence;
    if (!plausible) {
      this.onProbation = true;
      this.listener.onImplausibleSample();
      this.backOff();
      if (nowNs - this.failingSinceNs >= this.stallNs) this.setHealth('stalled');
      return;
    }
    this.lastTimeNs = timeNs;
    this.lastSequence = sequence;
    this.lastAnswerNs = Math.min(nowNs, timeNs);
    this.strikes = 0;
    // After a rest, even a driver that never waits gives one plausible answer. A real one gives two.
    const mayBeStale =
      !isMadeByTimer(info) && Math.abs(timeNs - info.mode.blankingNs - this.enabledNs) < STALE_INTERRUPT_NS;
    if (this.onProbation || mayBeStale) {
      this.onProbation = false;
      this.request();
      return;
    }
    this.backOffNs = 0;
    this.setHealth('running');
    const { unwatchedNs } = this;
    this.unwatchedNs = 0;
    this.listener.onSample(timeNs, sequence, unwatchedNs);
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
    const nowNs = this.time.now();
    if (this.state !== 'enabled') this.enabledNs = nowNs;
    // The first request after an answer ends the time for which the driver may have had its interrupt off.
    if (this.requestedNs <= this.lastAnswerNs) this.unwatchedNs += nowNs - this.lastAnswerNs;
    this.requestedNs = nowNs;
    this.setState('enabled');
    const waitNs = this.stallNs / STALL_STRIKES;
    const stalled = this.health === 'stalled';
    this.timer.armAt(nowNs + (stalled ? Math.max(waitNs, this.listener.retryIntervalNs) : waitNs));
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
