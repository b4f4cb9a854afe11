import { isDeepStrictEqual } from 'node:util';
import type { TimeKeeper, Timer } from '../../../base/time-keeper.js';
import { SECOND } from '../../../base/units.js';
import type { Display, DisplayInfo, DisplayListener } from '../../../core/timing/display.js';
import { TimerDisplay } from '../../timer-display.js';
import type { DrmDisplayState } from '../snapshot.js';
import { isLit } from '../sysfs.js';
import type { VblankListener, VblankQueue } from './vblank-queue.js';

/** For this long after a sign that the display is lit, we do not ask sysfs again. */
const LIT_TRUST_NS = 1 * SECOND;
/** A lit display refuses vblanks during a mode set too, but even a slow panel has powered up after this long. */
const REFUSAL_PATIENCE_NS = 2 * SECOND;

/**
 * One connector, on whichever CRTC and descriptor it has now. Its vblanks come from the kernel, or from a timer at
 * the mode's rate while the driver has none or keeps refusing them. A dark display gives none, and costs no ioctl.
 */
export class DrmDisplay implements Display, VblankListener {
  info: DisplayInfo;
  private listener: DisplayListener | undefined;
  private stopListening: (() => void) | undefined;
  private fallback: TimerDisplay | undefined;
  private waiting = false;
  private litUntilNs = 0;
  /** `suspected` from a refusal until the next vblank, and `confirmed` once that has outlasted our patience. */
  private refusal: 'none' | 'suspected' | 'confirmed' = 'none';
  private readonly retryTimer: Timer;

  constructor(
    private readonly time: TimeKeeper,
    private state: DrmDisplayState,
    private queue: VblankQueue | undefined,
    private readonly requestRefresh: () => void,
    private readonly mayFallBack: boolean,
  ) {
    this.info = state.info;
    this.retryTimer = time.createTimer(() => this.retry());
    this.listen();
    this.updateInfo();
  }

  open(listener: DisplayListener): void {
    this.listener = listener;
  }

  requestVblank(): void {
    this.waiting = true;
    if (!this.isLit()) this.answerOff();
    else if (this.fallback !== undefined) this.fallback.requestVblank();
    // With no timer to stand in, a confirmed refusal goes unanswered: the display is stalled, not off.
    else if (this.refusal !== 'confirmed' && !this.queueVblank()) this.onOff();
  }

  recheckMode(): void {
    this.requestRefresh();
  }

  close(): void {
    this.listener = undefined;
    this.waiting = false;
  }

  update(state: DrmDisplayState, queue: VblankQueue | undefined): void {
    const moved = queue !== this.queue || state.crtcId !== this.state.crtcId;
    const switched = moved || state.active !== this.state.active;
    this.state = state;
    this.queue = queue;
    if (switched) {
      this.litUntilNs = 0;
      this.listen();
      this.restartPatience();
      this.answerOff();
    }
    if (this.updateInfo() || switched) this.listener?.onInfoChanged();
  }

  /** The connector is gone. Its owner learns so from the list of displays; later requests are answered off. */
  detach(): void {
    this.state = { ...this.state, active: false, crtcId: undefined, sysfsPath: undefined };
    this.listen();
    this.retryTimer.close();
    this.fallback?.close();
  }

  onVblank(timeNs: number, sequence: number): void {
    this.litUntilNs = this.time.now() + LIT_TRUST_NS;
    if (this.refusal !== 'none') this.onRecovered();
    this.answer(timeNs, sequence);
  }

  /** The kernel refused a request, or returned it early. */
  onOff(): void {
    this.litUntilNs = 0;
    if (this.refusal === 'confirmed') return;
    if (this.refusal === 'none') {
      this.refusal = 'suspected';
      this.restartPatience();
    }
    this.requestRefresh();
    this.answerOff();
  }

  /** Asks the main thread for a new snapshot if sysfs contradicts the last one, or cannot tell that it is over. */
  private isLit(): boolean {
    const { active, sysfsPath } = this.state;
    const nowNs = this.time.now();
    if (active && nowNs < this.litUntilNs) return true;
    const lit = sysfsPath === undefined ? active : isLit(sysfsPath);
    if (lit !== active || (!active && sysfsPath === undefined)) this.requestRefresh();
    if (lit && active) this.litUntilNs = nowNs + LIT_TRUST_NS;
    return lit && active;
  }

  private queueVblank(): boolean {
    const { crtcId } = this.state;
    return crtcId !== undefined && this.queue?.request(crtcId) === true;
  }

  private restartPatience(): void {
    if (this.refusal !== 'none' && this.state.active)
      this.retryTimer.armAt(this.time.now() + REFUSAL_PATIENCE_NS);
    else this.retryTimer.cancel();
  }

  private retry(): void {
    this.restartPatience();
    this.litUntilNs = 0;
    if (!this.isLit() || this.queueVblank() || this.refusal === 'confirmed') return;
    this.refusal = 'confirmed';
    this.updateInfo();
    this.listener?.onInfoChanged();
  }

  private onRecovered(): void {
    this.refusal = 'none';
    this.retryTimer.cancel();
    // It may be back in another mode.
    this.requestRefresh();
    if (this.updateInfo()) this.listener?.onInfoChanged();
  }

  /** Brings `info`, and the timer with it, in line with the snapshot and the refusal. Returns whether it changed. */
  private updateInfo(): boolean {
    let { info } = this.state;
    if (this.refusal === 'confirmed' && this.mayFallBack) {
      const reason = `the driver of ${info.device} refuses vblank events for this display`;
      info = { ...info, source: 'timer', fallback: true, reason };
    }
    const changed = !isDeepStrictEqual(info, this.info);
    if (changed) this.info = info;
    if (info.source === 'drm') {
      this.fallback?.close();
      this.fallback = undefined;
    } else if (this.fallback === undefined) {
      this.fallback = new TimerDisplay(this.time, info);
      this.fallback.open({
        onVblank: (timeNs, sequence) => this.answer(timeNs, sequence),
        onOff: () => {},
        onInfoChanged: () => {},
      });
    } else if (changed) {
      this.fallback.setInfo(info);
    }
    return changed;
  }

  private listen(): void {
    const { crtcId } = this.state;
    this.stopListening?.();
    this.stopListening = crtcId === undefined ? undefined : this.queue?.listen(crtcId, this);
  }

  private answer(timeNs: number, sequence: number): void {
    if (this.takeRequest()) this.listener?.onVblank(timeNs, sequence);
  }

  private answerOff(): void {
    if (this.takeRequest()) this.listener?.onOff();
  }

  private takeRequest(): boolean {
    const { waiting } = this;
    this.waiting = false;
    return waiting;
  }
}
