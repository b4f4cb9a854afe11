import type { FrameTimeline } from '../protocol/event-record.js';
import type { FrameReportParams } from '../protocol/methods.js';

/** What became of a frame. Times are CLOCK_MONOTONIC. */
export interface FrameReport {
  /** When the client's work ended. Default: now. */
  finishedNs?: bigint;
  /** When the GPU finished it. The frame counts as finished at the later of the two. */
  gpuFinishedNs?: bigint;
  /** When it reached the screen. Default: the first vsync whose deadline it met. */
  presentedNs?: bigint;
  /** It was never shown. */
  dropped?: boolean;
  /** The share of the display that changed, from 0 to 1. Small changes do not count as content. */
  dirtyArea?: number;
  animating?: boolean;
}

/** The daemon knows no id below `firstVsyncId`, so such a frame is described by its times. */
export function frameReportParams(
  frame: FrameTimeline & { readonly timestampNs?: bigint },
  { finishedNs = process.hrtime.bigint(), gpuFinishedNs, presentedNs, ...rest }: FrameReport,
  firstVsyncId: bigint,
): FrameReportParams {
  const outcome = {
    ...rest,
    finishedNs: String(finishedNs),
    gpuFinishedNs: gpuFinishedNs?.toString(),
    presentedNs: presentedNs?.toString(),
  };
  if (frame.vsyncId >= firstVsyncId) return { vsyncId: String(frame.vsyncId), ...outcome };
  const prediction = {
    startNs: String(frame.timestampNs ?? finishedNs),
    deadlineNs: String(frame.deadlineNs),
    expectedPresentNs: String(frame.expectedPresentNs),
  };
  return { prediction, ...outcome };
}
