// The two places that a client can learn the display's cadence from.
import { FLAG_SYNTHETIC, FLAG_TIMER_DISPLAY, type VsyncEvent } from '../protocol/event-record.js';
import type { PublishedModel } from '../protocol/model-page.js';
import type { Timing, VsyncSource } from '../protocol/vocabulary.js';
import type { Cadence } from './local-ticker.js';

export function cadenceOfPage(model: PublishedModel, source: VsyncSource, timing: Timing): Cadence {
  return {
    displayId: model.displayId,
    anchorNs: model.anchorNs,
    anchorCount: model.anchorCount,
    periodNs: model.periodNs,
    renderDivisor: model.renderDivisor,
    vsyncsPerFrame: model.renderDivisor * timing.overrideDivisor,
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
    anchorNs: Number(event.expectedPresentNs),
    anchorCount: event.count,
    periodNs: event.frameIntervalNs,
    renderDivisor: 1,
    vsyncsPerFrame: 1,
    workDurationNs: Number(event.deadlineNs - event.timestampNs),
    readyDurationNs: Number(event.expectedPresentNs - event.deadlineNs),
    uncertaintyNs: event.frameIntervalNs,
    synthetic: true,
    timerDisplay: event.timerDisplay,
  };
}
