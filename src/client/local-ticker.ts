import { LearnedLead } from '../base/learned-lead.js';
import { type Alarm, createAlarm, monotonicNs } from '../os/alarm.js';
import type { VsyncEvent } from '../protocol/event-record.js';

/** Vsyncs closer to the last than this share of a period are that same one, moved by a correction. */
const SAME_VSYNC_PER_PERIOD = 0.8;

/** All that it takes to tick without the daemon. */
export interface Cadence {
  readonly displayId: number;
  readonly anchorNs: number;
  readonly anchorCount: number;
  readonly periodNs: number;
  readonly renderDivisor: number;
  readonly vsyncsPerFrame: number;
  readonly workDurationNs: number;
  readonly readyDurationNs: number;
  readonly uncertaintyNs: number;
  readonly synthetic: boolean;
  readonly timerDisplay: boolean;
}

interface TickerHost {
  /** Undefined if there is no ticking to be done here after all. */
  cadence(): Cadence | undefined;
  onTick(event: VsyncEvent): void;
}

/** The number of the first vsync after the time that is a multiple of `step`. */
function countAfter(cadence: Cadence, timeNs: number, step: number): number {
  const count = cadence.anchorCount + Math.floor((timeNs - cadence.anchorNs) / cadence.periodNs) + 1;
  return Math.ceil(count / step) * step;
}

function eventAt(cadence: Cadence, count: number): VsyncEvent {
  const expectedPresentNs = BigInt(
    Math.round(cadence.anchorNs + (count - cadence.anchorCount) * cadence.periodNs),
  );
  const deadlineNs = expectedPresentNs - BigInt(cadence.readyDurationNs);
  return {
    displayId: cadence.displayId,
    count,
    timestampNs: deadlineNs - BigInt(cadence.workDurationNs),
    vsyncId: 0n,
    deadlineNs,
    expectedPresentNs,
    frameIntervalNs: Math.round(cadence.vsyncsPerFrame * cadence.periodNs),
    uncertaintyNs: cadence.uncertaintyNs,
    synthetic: cadence.synthetic,
    timerDisplay: cadence.timerDisplay,
    injected: false,
    frameTimelines: [{ vsyncId: 0n, deadlineNs, expectedPresentNs }],
    preferredTimelineIndex: 0,
  };
}

/** The frame that a client could make if it began now. */
export function latestEvent(cadence: Cadence): VsyncEvent {
  const nowNs = monotonicNs();
  const count = countAfter(
    cadence,
    nowNs + cadence.workDurationNs + cadence.readyDurationNs,
    cadence.vsyncsPerFrame,
  );
  return { ...eventAt(cadence, count), timestampNs: BigInt(nowNs) };
}

/** Wakes the client from its own timer: in direct mode, and while the daemon is away. */
export class LocalTicker {
  private readonly alarm: Alarm = createAlarm(() => this.onAlarm());
  private readonly lead = new LearnedLead();
  /** Made ahead of time, so that little is left to do between the timer and the client. */
  private planned:
    | { event: VsyncEvent; cadence: Cadence; alarmNs: number; rate: number; lastNs: number }
    | undefined;

  constructor(private readonly host: TickerHost) {}

  /** Arms for one tick after the vsync at `lastNs`, unless it is armed for that already. */
  arm(cadence: Cadence, rate: number, lastNs: number): void {
    const { planned } = this;
    if (planned?.cadence === cadence && planned.rate === rate) return;
    const needsNs = cadence.workDurationNs + cadence.readyDurationNs;
    let afterNs = monotonicNs() + needsNs;
    // A new model must not cost the frame that is already aimed at.
    if (planned !== undefined) {
      afterNs = Math.min(afterNs, Number(planned.event.expectedPresentNs) - cadence.periodNs / 2);
    }
    afterNs = Math.max(afterNs, lastNs + SAME_VSYNC_PER_PERIOD * cadence.periodNs);
    const step = rate > 1 ? rate * cadence.renderDivisor : cadence.vsyncsPerFrame;
    const event = eventAt(cadence, countAfter(cadence, afterNs, step));
    const alarmNs = Number(event.timestampNs) - this.lead.leadNs;
    this.planned = { event, cadence, alarmNs, rate, lastNs };
    this.alarm.armAt(alarmNs);
  }

  cancel(): void {
    if (this.planned !== undefined) this.alarm.cancel();
    this.planned = undefined;
  }

  close(): void {
    this.planned = undefined;
    this.alarm.close();
  }

  private onAlarm(): void {
    const cadence = this.host.cadence();
    const { planned } = this;
    if (planned === undefined || cadence === undefined) return;
    if (cadence !== planned.cadence) {
      this.arm(cadence, planned.rate, planned.lastNs);
      return;
    }
    this.planned = undefined;
    this.lead.observe(monotonicNs() - planned.alarmNs);
    this.host.onTick(planned.event);
  }
}
