// What `analyze --json` prints. docs/reference/analyze.md explains each field; null means that there is none to give.
import type { ModelState } from '../core/timing/vsync-predictor.js';
import type { FormatName, SampleKind } from '../traces/formats/format.js';

export interface SegmentReport {
  /** Both count from the display's first sample. */
  readonly startNs: number;
  readonly endNs: number;
  readonly samples: number;
  readonly refreshHz: number;
  readonly uncertaintyHz: number;
  readonly jitterNs: number;
}

export interface GapReport {
  /** The sample before the gap: counted from the display's first, and as the file's own time in decimal. */
  readonly startNs: number;
  readonly timestampNs: string;
  readonly durationNs: number;
}

export interface DisplayReport {
  readonly name: string;
  readonly kind: SampleKind;
  readonly state: ModelState;
  readonly samples: number;
  readonly durationNs: number;
  readonly refreshHz: number;
  readonly uncertaintyHz: number;
  readonly periodNs: number;
  readonly nominalPeriodNs: number | null;
  readonly jitterNs: number;
  readonly missedVsyncs: number | null;
  readonly outliers: number | null;
  readonly duplicates: number;
  readonly phaseJumps: number | null;
  readonly rateChanges: number | null;
  readonly lockedSamples: number;
  readonly intervalNs: { readonly min: number; readonly max: number };
  readonly predictionErrorNs: {
    readonly mean: number;
    readonly median: number;
    readonly p99: number;
    readonly max: number;
  } | null;
  readonly segments: readonly SegmentReport[];
  readonly worstGaps: readonly GapReport[];
}

/** The top level repeats the main display, so that the usual file needs no indexing. */
export interface Report extends DisplayReport {
  readonly format: FormatName;
  readonly readAs: string;
  readonly warnings: readonly string[];
  readonly displays: readonly DisplayReport[];
}
