import { MS } from '../../base/units.js';

/** A present this close to its prediction is on time: nobody sees the difference. */
const PRESENT_THRESHOLD_NS = 2 * MS;
/** The threshold's cap, as a share of the period: at 240 Hz, 2 ms either way would cover the whole of it. */
const PRESENT_THRESHOLD_PERIODS = 1 / 8;

export const JANK_CAUSES = [
  'appDeadlineMissed',
  'bufferStuffing',
  'cpuDeadlineMissed',
  'gpuDeadlineMissed',
  'compositorStuffing',
  'scheduling',
  'displayHal',
  'predictionError',
  'dropped',
  'unknown',
] as const;

export type JankCause = (typeof JANK_CAUSES)[number];

/** `partial` is off by less than a frame; `unknown` means that there was no sound prediction to compare with. */
type JankSeverity = 'none' | 'partial' | 'full' | 'unknown';

/** Immutable and shared between frames. A frame that is not janky has no causes. */
export interface Jank {
  readonly causes: readonly JankCause[];
  readonly severity: JankSeverity;
}

export interface FrameReport {
  /** What the frame's vsync id promised; undefined if the id has expired. */
  readonly prediction: { readonly deadlineNs: number; readonly expectedPresentNs: number } | undefined;
  readonly finishedNs: number;
  /** Undefined for a frame that was dropped. */
  readonly presentedNs: number | undefined;
  /** The client could not say when it was shown, so `presentedNs` follows from `finishedNs`. */
  readonly presentIsEstimated?: boolean;
  /** These two are read for display frames only. */
  readonly usedGpu?: boolean;
  readonly gpuFinishedNs?: number;
  /** The display's own period. A late frame is shown on one of its vsyncs, whatever rate its client runs at. */
  readonly periodNs: number;
  /** The client's period, where that is longer. */
  readonly frameIntervalNs?: number;
  /** The screen's vsyncs may lie anywhere between the predicted ones, as they do with variable refresh. */
  readonly phaseUnknown?: boolean;
}

/** A set of causes, a bit for each, so that classifying a frame allocates nothing. */
export type CauseSet = number;
export const NO_CAUSES: CauseSet = 0;

const BIT = Object.fromEntries(JANK_CAUSES.map((cause, i) => [cause, 1 << i])) as Record<JankCause, CauseSet>;

function presentThresholdNs(periodNs: number): number {
  return Math.min(PRESENT_THRESHOLD_NS, periodNs * PRESENT_THRESHOLD_PERIODS);
}

/** Why one of the compositor's frames was not shown when predicted. */
export function displayFrameCauses(report: FrameReport, previousPresentNs: number): CauseSet {
  const { prediction, presentedNs, periodNs } = report;
  if (presentedNs === undefined) return BIT.dropped;
  if (prediction === undefined) return BIT.unknown;
  const thresholdNs = presentThresholdNs(periodNs);
  const deltaNs = presentedNs - prediction.expectedPresentNs;
  if (Math.abs(deltaNs) <= thresholdNs) return NO_CAUSES;

  const cpuLate = report.finishedNs > prediction.deadlineNs;
  const finishedLate = cpuLate || (report.gpuFinishedNs ?? -Infinity) > prediction.deadlineNs;
  if (report.phaseUnknown && !(finishedLate && deltaNs > 0)) return causesWithoutPhase(deltaNs, periodNs);
  const aligned = isAligned(deltaNs, periodNs);
  if (deltaNs < 0) return finishedLate || aligned ? BIT.scheduling : BIT.predictionError;

  const vsyncWasTaken = previousPresentNs >= prediction.expectedPresentNs - thresholdNs;
  if (!finishedLate) {
    if (vsyncWasTaken) return BIT.unknown;
    return aligned ? BIT.displayHal : BIT.predictionError;
  }
  if (vsyncWasTaken && presentedNs - previousPresentNs <= periodNs + thresholdNs)
    return BIT.compositorStuffing;
  // Without the GPU's own time, there is no telling its share of a frame that it composed from the CPU's.
  const byGpu = report.gpuFinishedNs === undefined ? report.usedGpu : !cpuLate;
  return byGpu ? BIT.gpuDeadlineMissed : BIT.cpuDeadlineMissed;
}

/** Why a client's frame was not shown when predicted. `display` is the jank of the frame that carried it. */
export function appFrameCauses(report: FrameReport, previousPresentNs: number, display: CauseSet): CauseSet {
  const { prediction, presentedNs, finishedNs, periodNs } = report;
  if (presentedNs === undefined) return BIT.dropped;
  if (prediction === undefined) return BIT.appDeadlineMissed;
  const thresholdNs = presentThresholdNs(periodNs);
  const deltaNs = presentedNs - prediction.expectedPresentNs;
  if (Math.abs(deltaNs) <= thresholdNs) return NO_CAUSES;

  const finishedLate = finishedNs > prediction.deadlineNs;
  if (report.phaseUnknown && !(finishedLate && deltaNs > 0)) {
    return deltaNs > 0 && display !== NO_CAUSES ? display : causesWithoutPhase(deltaNs, periodNs);
  }
  const notTheApp = isAligned(deltaNs, periodNs) ? BIT.scheduling : BIT.predictionError;
  if (deltaNs < 0) return finishedLate ? BIT.unknown : notTheApp;

  // We never see a latch, but a buffer is latched as long before its present as a deadline lies before its own.
  const previousLatchNs = previousPresentNs - (prediction.expectedPresentNs - prediction.deadlineNs);
  if (prediction.deadlineNs <= previousLatchNs + thresholdNs) {
    const missedNextLatch = finishedNs > previousLatchNs + periodNs;
    return BIT.bufferStuffing | display | (missedNextLatch ? BIT.appDeadlineMissed : NO_CAUSES);
  }
  if (finishedLate) return BIT.appDeadlineMissed | display;
  return display === NO_CAUSES ? notTheApp : display;
}

/** Nobody missed a deadline, and any time up to a period after the prediction may have been the first vsync. */
function causesWithoutPhase(deltaNs: number, periodNs: number): CauseSet {
  return deltaNs > periodNs + presentThresholdNs(periodNs) ? BIT.unknown : NO_CAUSES;
}

/** Whether the frame is off by whole periods, so that it was shown on a vsync that the model knew of. */
function isAligned(deltaNs: number, periodNs: number): boolean {
  const restNs = Math.abs(deltaNs) % periodNs;
  const thresholdNs = presentThresholdNs(periodNs);
  return restNs < thresholdNs || restNs >= periodNs - thresholdNs;
}

const interned: Record<JankSeverity, Map<CauseSet, Jank>> = {
  none: new Map(),
  partial: new Map(),
  full: new Map(),
  unknown: new Map(),
};

export function jankOf(causes: CauseSet, report: FrameReport): Jank {
  const severity = severityOf(report);
  return interned[severity].get(causes) ?? intern(causes, severity);
}

function intern(causes: CauseSet, severity: JankSeverity): Jank {
  const jank = { causes: JANK_CAUSES.filter((cause) => causes & BIT[cause]), severity };
  interned[severity].set(causes, jank);
  return jank;
}

function severityOf(report: FrameReport): JankSeverity {
  const { prediction, presentedNs, periodNs, frameIntervalNs = periodNs } = report;
  if (presentedNs === undefined) return 'full';
  if (prediction === undefined) return 'unknown';
  const errorNs = Math.abs(presentedNs - prediction.expectedPresentNs);
  const thresholdNs = presentThresholdNs(periodNs);
  if (errorNs <= thresholdNs) return 'none';
  if (report.phaseUnknown) return 'unknown';
  // With no tolerance, timestamp noise would make half of the frames that are one frame late `partial`.
  return errorNs < frameIntervalNs - thresholdNs ? 'partial' : 'full';
}
