// Turns "I need 4 ms of work, and the next stage 6 ms" into a wake-up on one timer:
//
//          wake-up          deadline                 vsync
//     --------|----------------|-----------------------|-------->
//             |<-- work 4 ms ->|<----- ready 6 ms ---->|
//
// At 60 Hz with vsyncs at 16.7 and 33.3 ms, a request at 5 ms aims at 16.7 and wakes at 6.7. One at 7 ms
// is too late for that, so it aims at 33.3 and wakes at 23.3.
import { MinHeap } from '../../base/min-heap.js';
import type { TimeKeeper, Timer } from '../../base/time-keeper.js';
import { MS, US } from '../../base/units.js';
import type { VsyncGrid } from './vsync-grid.js';

/** Wake-ups this close share one expiry. With the longest lead, that keeps any of them under 500 us early. */
const MAX_SLACK_NS = 100 * US;
const SLACK_PER_PERIOD = 0.03;
/** Two times this close are one vsync, seen before and after a correction of the model. */
const MAX_VSYNC_DISTANCE_NS = 3 * MS;
const VSYNC_DISTANCE_PER_PERIOD = 0.2;
/** The sender's head start is enough to make this many events. A larger crowd gets a longer one. */
const CALLBACKS_PER_HEAD_START = 400;
/** A wake-up for a vsync this long gone means that the process was stopped. It moves to a vsync still to come. */
export const STALE_NS = 100 * MS;

/** What one client has registered with the dispatch. It fires once for each `schedule`. */
export class VsyncCallback {
  workDurationNs = 0;
  readyDurationNs = 0;
  /** Only vsyncs whose number is a multiple of this will do. */
  step = 1;
  /** No vsync before this time will do. */
  notBeforeNs = 0;

  /** The plan while it is armed, and what was planned while it fires. */
  vsyncNumber = 0;
  vsyncNs = 0;
  wakeUpNs = 0;

  lastVsyncNumber = Number.NEGATIVE_INFINITY;
  lastVsyncNs = Number.NEGATIVE_INFINITY;
  lastWakeUpNs = Number.NEGATIVE_INFINITY;
  /** How many callbacks fired together when it last did. */
  lastCrowd = 1;
  heapIndex = 0;

  constructor(readonly owner: { onWakeUp(): void }) {}

  get key(): number {
    return this.wakeUpNs;
  }

  get deadlineNs(): number {
    return this.vsyncNs - this.readyDurationNs;
  }
}

/** One firing of the timer. A single instance is reused: a time that is passed by itself would be an allocation. */
export class Expiry {
  /** The first wake-up that it serves. */
  plannedNs = 0;
}

/** Sends the events of one expiry to the clients, and knows how long that takes. */
export interface EventSender {
  /** How early to send, so that events arrive at their time. */
  readonly leadNs: number;
  /** How long before that to fire the callbacks. */
  readonly headStartNs: number;
  /** What the callbacks produce from now on is for this expiry, and waits for its time. */
  collect(expiry: Expiry): void;
  /** Sends it. */
  deliver(): void;
}

interface DispatchListener {
  /** A callback is about to be scheduled while none is armed. */
  onDemand(): void;
  onDelivered(expiry: Expiry): void;
}

export class VsyncDispatchTimerQueue {
  private readonly armed = new MinHeap<VsyncCallback>();
  private readonly due: (VsyncCallback | undefined)[] = [];
  private readonly timer: Timer;
  private readonly expiry = new Expiry();
  private timerNs = Number.POSITIVE_INFINITY;
  /** The time that plans are made from. It stands still while callbacks fire, and while it is held. */
  private nowNs = 0;
  private firing = false;
  private held = false;

  constructor(
    private readonly time: TimeKeeper,
    private readonly grid: VsyncGrid,
    private readonly sender: EventSender,
    private readonly listener: DispatchListener,
  ) {
    this.timer = time.createTimer(() => this.onTimer());
  }

  get idle(): boolean {
    return this.armed.first === undefined && !this.firing;
  }

  get slackNs(): number {
    return Math.min(MAX_SLACK_NS, SLACK_PER_PERIOD * this.grid.periodNs);
  }

  get minVsyncDistanceNs(): number {
    return Math.min(MAX_VSYNC_DISTANCE_NS, VSYNC_DISTANCE_PER_PERIOD * this.grid.periodNs);
  }

  isArmed(callback: VsyncCallback): boolean {
    return this.armed.has(callback);
  }

  /** Arms the callback for the first vsync that it can make. If it is armed, it never moves to a later one. */
  schedule(callback: VsyncCallback): void {
    if (this.idle) this.listener.onDemand();
    this.readClock();
    this.plan(callback);
    this.rearm();
  }

  cancel(callback: VsyncCallback): void {
    this.armed.remove(callback);
    this.rearm();
  }

  /** Takes in a callback that has run on another display, so that its vsync numbers go on growing. */
  adopt(callback: VsyncCallback): void {
    const notBeforeNs = Math.max(this.time.now(), callback.lastVsyncNs + this.grid.periodNs / 2);
    if (this.grid.skipPast(callback.lastVsyncNumber, notBeforeNs)) this.followGrid();
  }

  /** Carries a change of the grid over to all that is armed. */
  followGrid(): void {
    if (this.armed.first === undefined) return;
    this.readClock();
    for (const callback of this.armed.toArray()) this.plan(callback);
    this.rearm();
  }

  /** While held, time stands still for the callbacks. They stay armed, and only `step` fires them. */
  setHeld(held: boolean): void {
    if (held === this.held) return;
    this.held = held;
    this.nowNs = this.time.now();
    if (!held) {
      // Steps may have outrun the clock, and nobody should wait for it to catch up.
      this.grid.skipPast(this.grid.highestUsed, this.nowNs);
      for (const callback of this.armed.toArray()) this.planAfresh(callback);
    }
    this.rearm();
  }

  /** Lets one period of held time pass. */
  step(): void {
    if (!this.held) return;
    this.nowNs += this.grid.periodNs;
    this.fire();
    this.sender.deliver();
  }

  close(): void {
    this.timer.close();
  }

  private readClock(): void {
    if (!this.held && !this.firing) this.nowNs = this.time.now();
  }

  private planAfresh(callback: VsyncCallback): void {
    this.armed.remove(callback);
    this.plan(callback);
  }

  private plan(callback: VsyncCallback): void {
    const { grid, nowNs, minVsyncDistanceNs: distanceNs } = this;
    const needsNs = callback.workDurationNs + callback.readyDurationNs;
    let target = grid.numberAfter(nowNs + needsNs);
    if (this.armed.has(callback)) target = Math.min(target, this.promisedNumber(callback));
    // Never twice for one vsync, even if the grid has moved since the last.
    const unusedNs = callback.lastVsyncNs + grid.periodNs - distanceNs;
    target = Math.max(target, callback.lastVsyncNumber + 1, grid.numberAfter(unusedNs));
    // Vsync times are rounded to whole nanoseconds, and one that equals the limit is not before it.
    if (callback.notBeforeNs > 0) target = Math.max(target, grid.numberAfter(callback.notBeforeNs - 0.5));
    target = Math.ceil(target / callback.step) * callback.step;

    const vsyncNs = Math.round(grid.timeOf(target));
    const wakeUpNs = vsyncNs - needsNs;
    // A wake-up that is merely overdue keeps its planned time; one that a change has put in the past is for now.
    const overdue = this.armed.has(callback) && callback.wakeUpNs <= nowNs;
    const earliestNs = Math.max(overdue ? callback.wakeUpNs : nowNs, callback.lastWakeUpNs + distanceNs);
    callback.wakeUpNs = Math.max(wakeUpNs, Math.round(earliestNs));
    callback.vsyncNumber = target;
    callback.vsyncNs = vsyncNs;
    this.armed.put(callback);
  }

  /** Where the vsync that an armed callback aims at lies on today's grid. */
  private promisedNumber(callback: VsyncCallback): number {
    const nearest = this.grid.numberNearest(callback.vsyncNs);
    const moved = Math.abs(this.grid.timeOf(nearest) - callback.vsyncNs) > this.minVsyncDistanceNs;
    return moved ? Math.max(nearest, this.grid.numberAfter(this.nowNs + callback.readyDurationNs)) : nearest;
  }

  private onTimer(): void {
    const { sender, expiry } = this;
    this.timerNs = Number.POSITIVE_INFINITY;
    this.nowNs = this.time.now();
    let first = this.armed.first;
    while (first !== undefined && first.vsyncNs < this.nowNs - STALE_NS) {
      this.planAfresh(first);
      first = this.armed.first;
    }
    if (first !== undefined && this.fireTimeNs(first) < this.nowNs + this.slackNs) {
      expiry.plannedNs = first.wakeUpNs;
      sender.collect(expiry);
      this.fire();
      sender.deliver();
      this.listener.onDelivered(expiry);
    }
    this.rearm();
  }

  /** All that is due is taken out first, so that a callback which schedules itself again waits for its turn. */
  private fire(): void {
    const { held, nowNs, sender, expiry } = this;
    const beforeNs = held ? nowNs : Math.max(expiry.plannedNs, nowNs + sender.leadNs) + this.slackNs;
    let count = 0;
    for (
      let next = this.armed.first;
      next !== undefined && next.wakeUpNs < beforeNs;
      next = this.armed.first
    ) {
      this.armed.remove(next);
      next.lastVsyncNumber = next.vsyncNumber;
      if (!held) {
        next.lastVsyncNs = next.vsyncNs;
        next.lastWakeUpNs = next.wakeUpNs;
      }
      this.grid.markUsed(next.vsyncNumber);
      this.due[count++] = next;
    }
    this.firing = true;
    for (let i = 0; i < count; i++) {
      const callback = this.due[i] as VsyncCallback;
      callback.lastCrowd = count;
      callback.owner.onWakeUp();
      this.due[i] = undefined;
    }
    this.firing = false;
  }

  private fireTimeNs({ wakeUpNs, lastCrowd }: VsyncCallback): number {
    const { leadNs, headStartNs } = this.sender;
    return wakeUpNs - leadNs - headStartNs * Math.max(1, lastCrowd / CALLBACKS_PER_HEAD_START);
  }

  private rearm(): void {
    if (this.firing) return;
    const first = this.held ? undefined : this.armed.first;
    const timerNs = first === undefined ? Number.POSITIVE_INFINITY : this.fireTimeNs(first);
    if (timerNs === this.timerNs) return;
    this.timerNs = timerNs;
    if (first === undefined) this.timer.cancel();
    else this.timer.armAt(timerNs);
  }
}
