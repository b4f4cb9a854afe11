// The display's vsyncs as a straight line, from which a client makes events of its own.
import { FLAG_SYNTHETIC, FLAG_TIMER_DISPLAY, type VsyncEvent } from '../protocol/event-record.js';
import type { PublishedModel } from '../protocol/model-page.js';
import type { Timing, VsyncSource } from '../protocol/vocabulary.js';

/** All that it takes to tick without the daemon. Vsync `n` is at `anchorNs + (n - anchorCount) * periodNs`. */
export interface Cadence {
  readonly displayId: number;
  readonly anchorNs: bigint;
  readonly anchorCount: number;
  readonly periodNs: number;
  readonly renderDivisor: number;
  readonly vsyncsPerFrame: number;
  /** Wake-ups are at least this many vsyncs apart, whatever the rate. */
  readonly minStep: number;
  readonly workDurationNs: number;
  readonly readyDurationNs: number;
  readonly uncertaintyNs: number;
  readonly synthetic: boolean;
  readonly timerDisplay: boolean;
}

export function cadenceOfPage(model: PublishedModel, source: VsyncSource, timing: Timing): Cadence {
  return {
    displayId: model.displayId,
    anchorNs: BigInt(model.anchorNs),
    anchorCount: model.anchorCount,
    periodNs: model.periodNs,
    renderDivisor: model.renderDivisor,
    vsyncsPerFrame: model.renderDivisor * timing.overrideDivisor,
    // Release 0.1.0 sends none.
    minStep: timing.minStep ?? 1,
    workDurationNs: timing.workDurationNs ?? model.sources[source].workDurationNs,
    readyDurationNs: timing.readyDurationNs ?? model.sources[source].readyDurationNs,
    uncertaintyNs: model.uncertaintyNs,
    synthetic: (model.flags & FLAG_SYNTHETIC) !== 0,
    timerDisplay: (model.flags & FLAG_TIMER_DISPLAY) !== 0,
  };
}

/** Carries on from an event. It knows frames, not vsyncs, so its count goes up by one a frame. */
export function cadenceOfEvent(event: VsyncEvent): Cadence {
  return {
    displayId: event.displayId,
    anchorNs: event.expectedPresentNs,
    anchorCount: event.count,
    periodNs: event.frameIntervalNs,
    renderDivisor: 1,
    vsyncsPerFrame: 1,
    minStep: 1,
    workDurationNs: Number(event.deadlineNs - event.timestampNs),
    readyDurationNs: Number(event.expectedPresentNs - event.deadlineNs),
    uncertaintyNs: event.uncertaintyNs,
    synthetic: event.synthetic,
    timerDisplay: event.timerDisplay,
  };
}

/**
 * The same event with other durations; one that is null stays. The work duration of the daemon's "latest" event
 * counts from the moment of asking, so it has to be set in this way before it can serve as a cadence.
 */
export function withDurations(event: VsyncEvent, workNs: number | null, readyNs: number | null): VsyncEvent {
  const deadlineNs = readyNs === null ? event.deadlineNs : event.expectedPresentNs - BigInt(readyNs);
  const timestampNs = deadlineNs - (workNs === null ? event.deadlineNs - event.timestampNs : BigInt(workNs));
  return { ...event, deadlineNs, timestampNs };
}

/** How many vsyncs apart the wake-ups are at a rate. 0 stands for single requests. */
export function stepAt(cadence: Cadence, rate: number): number {
  return Math.max(cadence.minStep, rate > 1 ? rate * cadence.renderDivisor : cadence.vsyncsPerFrame);
}

export function timeOf(cadence: Cadence, count: number): bigint {
  return cadence.anchorNs + BigInt(Math.round((count - cadence.anchorCount) * cadence.periodNs));
}

/** The number of the first vsync at or after the time that is a multiple of `step`. */
export function countFrom(cadence: Cadence, timeNs: bigint, step: number): number {
  // Half a nanosecond less, because `timeOf` rounds.
  const periods = Math.ceil((Number(timeNs - cadence.anchorNs) - 0.5) / cadence.periodNs);
  return Math.ceil((cadence.anchorCount + periods) / step) * step;
}

/** The earliest that a frame could be shown if work on it began at that time. */
export function earliestPresentNs(cadence: Cadence, startNs: bigint): bigint {
  return startNs + BigInt(cadence.workDurationNs + cadence.readyDurationNs);
}

export function eventAt(cadence: Cadence, count: number): VsyncEvent {
  const expectedPresentNs = timeOf(cadence, count);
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
  const nowNs = process.hrtime.bigint();
  const count = countFrom(cadence, earliestPresentNs(cadence, nowNs), cadence.vsyncsPerFrame);
  return { ...eventAt(cadence, count), timestampNs: nowNs };
}

/** The newest event whose wake-up has come. */
export function newestDueEvent(cadence: Cadence, rate: number): VsyncEvent {
  const step = stepAt(cadence, rate);
  return eventAt(
    cadence,
    countFrom(cadence, earliestPresentNs(cadence, process.hrtime.bigint()), step) - step,
  );
}
