import { SECOND } from '../../base/units.js';
import { VsyncCallback } from '../timing/vsync-dispatch-timer-queue.js';
import type { EventThread, VsyncSource, WorkDurations } from './event-thread.js';
import { TokenManager } from './token-manager.js';
import type { VsyncEvent } from './vsync-event.js';

/** An override of 30 Hz should hold on a panel that runs at 59.94 or 60.3. */
const OVERRIDE_TOLERANCE = 0.015;

/** `suppressed` is the vsync after a `single`: nothing is sent, but the timer stays set for the next request. */
type VsyncRequest = 'none' | 'single' | 'suppressed' | 'periodic';

export interface EventSink {
  /** Never blocks. If the event cannot go, it calls the connection's `onEventDropped`, now or before the next. */
  sendVsync(event: VsyncEvent): void;
}

/** What one client has asked for, and when it is therefore woken. */
export class EventThreadConnection {
  request: VsyncRequest = 'none';
  rate = 0;
  sentCount = 0;
  droppedCount = 0;
  readonly tokens = new TokenManager();
  readonly callback = new VsyncCallback(() => this.onWakeUp());
  private ownWorkNs: number | undefined;
  private ownReadyNs: number | 'blanking' | undefined;
  private overrideHz: number | undefined;

  constructor(
    public thread: EventThread,
    readonly source: VsyncSource,
    private readonly sink: EventSink,
  ) {}

  get durations(): WorkDurations {
    return { workDurationNs: this.workDurationNs, readyDurationNs: this.readyDurationNs };
  }

  /** The render rate's divisor, times that of the uid's override. An override that divides nothing is void. */
  get vsyncsPerFrame(): number {
    const { renderDivisor, schedule, vsyncsPerFrame } = this.thread;
    if (this.overrideHz === undefined) return vsyncsPerFrame;
    const ratio = SECOND / (renderDivisor * schedule.grid.periodNs) / this.overrideHz;
    const divisor = Math.round(ratio);
    const divides = Math.abs(ratio / divisor - 1) <= OVERRIDE_TOLERANCE;
    return divides ? Math.max(vsyncsPerFrame, renderDivisor * divisor) : vsyncsPerFrame;
  }

  setVsyncRate(rate: number): void {
    this.rate = rate;
    this.callback.notBeforeNs = 0;
    this.setRequest(rate === 0 ? 'none' : 'periodic');
  }

  /** A request that is still open takes the new `notBeforeNs`. */
  requestNextVsync(notBeforeNs = 0): void {
    if (this.request === 'periodic') return;
    const isArmedForIt = this.request !== 'none' && notBeforeNs === this.callback.notBeforeNs;
    this.callback.notBeforeNs = notBeforeNs;
    if (isArmedForIt) this.request = 'single';
    else this.setRequest('single');
  }

  getLatestVsyncEventData(): VsyncEvent {
    const event = this.thread.latestEvent(this.durations, this.vsyncsPerFrame);
    this.tokens.remember(event);
    return event;
  }

  /** A duration that is undefined follows the source. `blanking` follows the display's mode. */
  setDurations(workDurationNs: number | undefined, readyDurationNs: number | 'blanking' | undefined): void {
    this.ownWorkNs = workDurationNs;
    this.ownReadyNs = readyDurationNs;
    this.reschedule();
  }

  setFrameRateOverride(hz: number | undefined): void {
    this.overrideHz = hz;
    this.reschedule();
  }

  moveTo(thread: EventThread): void {
    const { request } = this;
    this.setRequest('none');
    this.thread = thread;
    thread.schedule.dispatch.adopt(this.callback);
    this.setRequest(request);
  }

  /** The client's socket was full. A one-shot request stands until an event gets through. */
  onEventDropped(): void {
    this.sentCount--;
    this.droppedCount++;
    this.thread.observer.onEventDropped();
    if (this.request === 'suppressed') this.request = 'single';
  }

  reschedule(): void {
    if (this.request === 'none') return;
    const { callback, thread } = this;
    const step =
      this.rate > 1 ? Math.max(thread.minStep, this.rate * thread.renderDivisor) : this.vsyncsPerFrame;
    if (step !== callback.step) thread.schedule.dispatch.cancel(callback);
    callback.step = step;
    callback.workDurationNs = this.workDurationNs;
    callback.readyDurationNs = this.readyDurationNs;
    thread.schedule.dispatch.schedule(callback);
  }

  private get workDurationNs(): number {
    return this.ownWorkNs ?? this.thread.sources[this.source].workDurationNs;
  }

  private get readyDurationNs(): number {
    if (this.ownReadyNs === 'blanking') return this.thread.schedule.display.info.mode.blankingNs;
    return this.ownReadyNs ?? this.thread.sources[this.source].readyDurationNs;
  }

  private setRequest(request: VsyncRequest): void {
    this.request = request;
    this.thread.setActive(this, request !== 'none');
    if (request === 'none') this.thread.schedule.dispatch.cancel(this.callback);
    else this.reschedule();
  }

  private onWakeUp(): void {
    if (this.request === 'suppressed') this.setRequest('none');
    if (this.request === 'none') return;
    if (this.request === 'single') this.request = 'suppressed';
    const event = this.thread.eventFor(this.callback, this.vsyncsPerFrame);
    this.sentCount++;
    this.tokens.remember(event);
    this.thread.observer.onEventSent(this.source, event);
    this.sink.sendVsync(event);
    this.reschedule();
  }
}
