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
  /** Connections for which this is equal are woken together. */
  wakeUp = '';
  paused = false;
  readonly tokens = new TokenManager();
  readonly callback: VsyncCallback = new VsyncCallback(this);
  private droppedSoFar = 0;
  private pausedAtNs = 0;
  private pausedIntervalNs = 0;
  private ownWorkNs: number | undefined;
  private ownReadyNs: number | 'blanking' | undefined;
  private overrideHz: number | undefined;

  constructor(
    public thread: EventThread,
    readonly source: VsyncSource,
    private readonly sink: EventSink,
  ) {
    this.nameWakeUp();
  }

  get droppedCount(): number {
    return this.droppedSoFar + this.missedCount;
  }

  /** The events that it would have had since it was paused. */
  get missedCount(): number {
    return this.paused
      ? Math.max(0, Math.floor((this.thread.clock.now() - this.pausedAtNs) / this.pausedIntervalNs))
      : 0;
  }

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

  /** What it would get at that rate, as a whole number. */
  eventsPerSecond(rate: number): number {
    return Math.max(1, Math.round(SECOND / (this.stepAt(rate) * this.thread.schedule.grid.periodNs)));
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
    this.nameWakeUp();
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
    this.nameWakeUp();
    thread.schedule.dispatch.adopt(this.callback);
    this.setRequest(request);
  }

  /** The event could not be sent. A one-shot request stands until an event gets through. */
  onEventDropped(): void {
    this.sentCount--;
    this.droppedSoFar++;
    this.thread.observer.onEventDropped();
    if (this.request === 'suppressed') this.request = 'single';
  }

  /** For a client whose socket is full. It costs nothing until `resume`, or until it changes its request. */
  pause(): void {
    if (this.paused || this.request === 'none') return;
    const { callback, thread } = this;
    this.paused = true;
    this.pausedAtNs = thread.clock.now();
    this.pausedIntervalNs = callback.step * thread.schedule.grid.periodNs;
    thread.setPaused(this, true);
    thread.schedule.dispatch.cancel(callback);
  }

  resume(): void {
    if (this.paused) this.setRequest(this.request);
  }

  reschedule(): void {
    if (this.request === 'none' || this.paused) return;
    const { callback, thread } = this;
    const step = this.stepAt(this.rate);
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

  private stepAt(rate: number): number {
    const { minStep, renderDivisor } = this.thread;
    return rate > 1 ? Math.max(minStep, rate * renderDivisor) : this.vsyncsPerFrame;
  }

  private nameWakeUp(): void {
    this.wakeUp = `${this.thread.displayId} ${this.source} ${this.ownWorkNs} ${this.ownReadyNs}`;
  }

  private setRequest(request: VsyncRequest): void {
    this.droppedSoFar += this.missedCount;
    this.thread.setPaused(this, false);
    this.paused = false;
    this.request = request;
    this.thread.setActive(this, request !== 'none');
    if (request === 'none') this.thread.schedule.dispatch.cancel(this.callback);
    else this.reschedule();
  }

  onWakeUp(): void {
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
