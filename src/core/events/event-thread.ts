import type { Clock } from '../../base/time-keeper.js';
import { SECOND } from '../../base/units.js';
import type { VsyncCallback } from '../timing/vsync-dispatch-timer-queue.js';
import type { VsyncSchedule } from '../timing/vsync-schedule.js';
import { offerTimelines } from './frame-timelines.js';
import type { VsyncIds } from './token-manager.js';
import { VsyncEvent } from './vsync-event.js';

export type VsyncSource = 'app' | 'appSf' | 'sf';

export interface WorkDurations {
  readonly workDurationNs: number;
  readonly readyDurationNs: number;
}

export interface EventObserver {
  onEventSent(source: VsyncSource, event: VsyncEvent): void;
  onEventDropped(): void;
}

/** A connection that has asked for events, and so must hear when the durations change. */
interface ActiveConnection {
  reschedule(): void;
}

/** A connection whose client has stopped reading. */
interface PausedConnection {
  readonly missedCount: number;
}

/** Nobody sees the frames of a display that is off, so no client gets over 60 a second. The 1% lets 60.3 Hz pass. */
const MIN_OFF_INTERVAL_NS = SECOND / 60.6;

const NO_WORK: WorkDurations = { workDurationNs: 0, readyDurationNs: 0 };

/**
 * Serves one display's connections. It is no thread: Android hops to one here, and we send from the timer's.
 * Each connection has a dispatch callback of its own, so one that is not due costs nothing.
 */
export class EventThread {
  sources: Readonly<Record<VsyncSource, WorkDurations>> = { app: NO_WORK, appSf: NO_WORK, sf: NO_WORK };
  renderDivisor = 1;
  /** No client is woken more often than on every so many vsyncs. It is 1 unless the display is off. */
  minStep = 1;
  injecting = false;
  private readonly active = new Set<ActiveConnection>();
  private readonly paused = new Set<PausedConnection>();
  private missedInEndedPauses = 0;
  private readonly event = new VsyncEvent();

  constructor(
    readonly clock: Clock,
    readonly schedule: VsyncSchedule,
    private readonly ids: VsyncIds,
    readonly displayId: number,
    readonly observer: EventObserver,
  ) {}

  /** The vsyncs that a frame lasts for a client with no rate of its own, and for the compositor. */
  get vsyncsPerFrame(): number {
    return Math.ceil(this.minStep / this.renderDivisor) * this.renderDivisor;
  }

  /** Events that were never made, because their connections were paused. */
  get missedCount(): number {
    let count = this.missedInEndedPauses;
    for (const { missedCount } of this.paused) count += missedCount;
    return count;
  }

  configure(appDurationNs: number, sfDurationNs: number, renderDivisor: number): void {
    const framePeriodNs = Math.round(renderDivisor * this.schedule.grid.periodNs);
    const off = this.schedule.state === 'off';
    this.renderDivisor = renderDivisor;
    this.minStep = off ? Math.ceil(MIN_OFF_INTERVAL_NS / this.schedule.grid.periodNs) : 1;
    this.sources = {
      app: { workDurationNs: appDurationNs, readyDurationNs: sfDurationNs },
      appSf: { workDurationNs: framePeriodNs, readyDurationNs: sfDurationNs },
      sf: { workDurationNs: sfDurationNs, readyDurationNs: 0 },
    };
    for (const connection of this.active) connection.reschedule();
  }

  setActive(connection: ActiveConnection, active: boolean): void {
    if (active) this.active.add(connection);
    else this.active.delete(connection);
  }

  setPaused(connection: PausedConnection, paused: boolean): void {
    if (paused) this.paused.add(connection);
    else if (this.paused.delete(connection)) this.missedInEndedPauses += connection.missedCount;
  }

  /** The event for a callback that is firing. Callbacks with the same plan get the same event, ids and all. */
  eventFor(callback: VsyncCallback, vsyncsPerFrame: number): VsyncEvent {
    const { event } = this;
    const frameIntervalNs = Math.round(vsyncsPerFrame * this.schedule.grid.periodNs);
    const samePlan =
      event.timestampNs === callback.wakeUpNs &&
      event.expectedPresentNs === callback.vsyncNs &&
      event.deadlineNs === callback.deadlineNs &&
      event.frameIntervalNs === frameIntervalNs &&
      event.count === callback.vsyncNumber;
    if (samePlan) return event;
    event.count = callback.vsyncNumber;
    event.timestampNs = callback.wakeUpNs;
    event.expectedPresentNs = callback.vsyncNs;
    event.deadlineNs = callback.deadlineNs;
    event.frameIntervalNs = frameIntervalNs;
    return this.complete(event);
  }

  /** The frame that a client could make if it began now. */
  latestEvent(durations: WorkDurations, vsyncsPerFrame: number): VsyncEvent {
    const { grid } = this.schedule;
    const event = new VsyncEvent();
    event.timestampNs = this.clock.now();
    const first = grid.numberAfter(event.timestampNs + durations.workDurationNs + durations.readyDurationNs);
    event.count = Math.ceil(first / vsyncsPerFrame) * vsyncsPerFrame;
    event.expectedPresentNs = Math.round(grid.timeOf(event.count));
    event.deadlineNs = event.expectedPresentNs - durations.readyDurationNs;
    event.frameIntervalNs = Math.round(vsyncsPerFrame * grid.periodNs);
    return this.complete(event);
  }

  private complete(event: VsyncEvent): VsyncEvent {
    event.displayId = this.displayId;
    event.timerDisplay = this.schedule.display.info.source === 'timer';
    event.synthetic = this.schedule.synthetic || this.injecting;
    event.injected = this.injecting;
    event.uncertaintyNs = Math.round(this.schedule.uncertaintyNs(event.expectedPresentNs));
    offerTimelines(event);
    this.ids.mint(event);
    return event;
  }
}
