import { LearnedLead } from '../base/learned-lead.js';
import { type Alarm, createAlarm, monotonicNs } from '../os/alarm.js';
import type { VsyncEvent } from '../protocol/event-record.js';
import { type Cadence, countFrom, earliestPresentNs, eventAt, stepAt } from './cadence.js';

/** Vsyncs closer to the last than this share of a period are that same one, moved by a correction. */
const SAME_VSYNC_PER_PERIOD = 0.8;

/** What a client has asked for: every `rate`th vsync, or at rate 0 a single one. */
export interface FrameRequest {
  readonly rate: number;
  /** No vsync before this time will do. 0 if any will. */
  readonly notBeforeNs: bigint;
}

export const NEXT_VSYNC: FrameRequest = { rate: 0, notBeforeNs: 0n };

interface TickerHost {
  /** Called when the timer fires, so that the host can arm it for a newer cadence, or cancel it. */
  beforeTick(): void;
  onTick(event: VsyncEvent): void;
}

interface Plan {
  readonly cadence: Cadence;
  readonly request: FrameRequest;
  /** Made ahead of time, so that little is left to do between the timer and the client. */
  readonly event: VsyncEvent;
  readonly alarmNs: number;
}

const later = (a: bigint, b: bigint): bigint => (a > b ? a : b);
const earlier = (a: bigint, b: bigint): bigint => (a < b ? a : b);

/** Wakes the client from its own timer: in direct mode, and while the daemon is down. */
export class LocalTicker {
  private alarm: Alarm | undefined;
  private readonly lead = new LearnedLead();
  private plan: Plan | undefined;

  constructor(private readonly host: TickerHost) {}

  /** Arms for one tick after the vsync at `lastPresentNs`, unless it is armed for that already. */
  arm(cadence: Cadence, request: FrameRequest, lastPresentNs: bigint): void {
    const { plan } = this;
    if (plan?.cadence === cadence && plan.request === request) return;
    const periods = (share: number): bigint => BigInt(Math.round(share * cadence.periodNs));
    let fromNs = earliestPresentNs(cadence, process.hrtime.bigint());
    // A new model must not cost the frame that is already aimed at.
    if (plan !== undefined) fromNs = earlier(fromNs, plan.event.expectedPresentNs - periods(0.5));
    fromNs = later(later(fromNs, request.notBeforeNs), lastPresentNs + periods(SAME_VSYNC_PER_PERIOD));
    const event = eventAt(cadence, countFrom(cadence, fromNs, stepAt(cadence, request.rate)));
    const alarmNs = Number(event.timestampNs) - this.lead.leadNs;
    this.plan = { cadence, request, event, alarmNs };
    this.alarm ??= createAlarm(() => this.onAlarm());
    this.alarm.armAt(alarmNs);
  }

  cancel(): void {
    if (this.plan !== undefined) this.alarm?.cancel();
    this.plan = undefined;
  }

  close(): void {
    this.alarm?.close();
    this.alarm = this.plan = undefined;
  }

  private onAlarm(): void {
    const firedFor = this.plan;
    this.host.beforeTick();
    const { plan } = this;
    // A new model may have moved the wake-up. If it is still due, waiting for the alarm again could starve a busy client.
    if (plan === undefined || (plan !== firedFor && plan.alarmNs > monotonicNs())) return;
    if (plan !== firedFor) this.alarm?.cancel();
    this.plan = undefined;
    this.lead.observe(monotonicNs() - plan.alarmNs);
    this.host.onTick(plan.event);
  }
}
