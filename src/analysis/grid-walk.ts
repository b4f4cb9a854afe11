import { RateSegments } from './rate-segments.js';

/** A step of the model's period beyond this is a new mode or another way to count vsyncs, never drift. */
const PERIOD_STEP = 0.01;
/** The model decides long before this whether samples that keep skipping vsyncs are a lower rate. */
const MAX_HELD_SAMPLES = 2048;
/** A new rate hits the old grid now and then, but not this many times in a row. */
const CONFIRMING_SAMPLES = 3;
/** Amid a change of rate the model may accept a sample this many periods off the grid. It can be given no number. */
const OFF_GRID_PERIODS = 0.25;
/** If samples stay off the grid for this many vsyncs, it is the grid that moved. */
const MAX_OFF_GRID_VSYNCS = 8;
/** So many vsyncs can be counted with any period that the model has, and with one that a nominal period backs. */
const SAFE_GAP_VSYNCS = { guessed: 8, nominal: 125 };
/** Over a longer gap, the period may have drifted by this fraction. */
const DRIFT = 20e-6;

export interface GridSample {
  readonly timeNs: number;
  /** The vsyncs since the sample before, if the hardware counted them. */
  readonly countedVsyncs: number | undefined;
  /** Whether the model took a new phase or period at this sample. */
  readonly isRestart: boolean;
}

function isSamePeriod(aNs: number, bNs: number): boolean {
  return Math.abs(aNs / bNs - 1) < PERIOD_STEP;
}

/**
 * Numbers the samples along the model's grid, and counts the missed vsyncs and the outliers.
 *
 * It has hindsight, which the model lacks. When a display goes from 120 to 60 Hz, the model first sees every other
 * vsync missing; when its phase jumps, the model first sees outliers. Neither is counted until the grid is seen to go on.
 */
export class GridWalk {
  readonly segments: RateSegments;
  missedVsyncs = 0;
  outliers = 0;
  /** The gaps whose missed vsyncs are only an estimate. */
  uncountedGaps = 0;
  /** Faults since the grid was last confirmed. They are void if the rate turns out to have changed. */
  private readonly doubtful = { missedVsyncs: 0, outliers: 0 };
  private acceptedInARow = 0;
  /** The newest sample on the grid. */
  private last: { timeNs: number; periodNs: number } | undefined;
  /** The number of the newest sample that is no longer held. */
  private vsync = 0;
  /** Since `last`: the samples that the model rejected, and the vsyncs if the hardware counted them all. */
  private rejected = 0;
  private counted: number | undefined = 0;
  /** The newest samples, while each has come the same number of vsyncs, above one, after the one before. */
  private heldNs: number[] = [];
  private heldStride = 1;

  constructor(
    private readonly tickNs: number,
    private readonly hasNominalPeriod: boolean,
  ) {
    this.segments = new RateSegments(tickNs);
  }

  reject(countedVsyncs: number | undefined): void {
    this.count(countedVsyncs);
    this.rejected++;
    this.acceptedInARow = 0;
  }

  accept({ timeNs, countedVsyncs, isRestart }: GridSample, periodNs: number): void {
    const { last } = this;
    const gapNs = timeNs - (last?.timeNs ?? timeNs);
    const surePeriods = this.countPeriods(gapNs, periodNs, countedVsyncs);
    const periods = surePeriods ?? gapNs / periodNs;
    const stride = Math.max(1, Math.round(periods));
    const keepsPeriod = last !== undefined && isSamePeriod(periodNs, last.periodNs);
    const isOffGrid = Math.abs(periods - stride) > OFF_GRID_PERIODS + this.tickNs / periodNs;
    if (keepsPeriod && isOffGrid && !isRestart && stride < MAX_OFF_GRID_VSYNCS) {
      this.reject(countedVsyncs);
      return;
    }

    this.count(countedVsyncs);
    if (keepsPeriod) {
      if (surePeriods === undefined) this.crossGap(timeNs, this.counted ?? stride);
      else if (isRestart || isOffGrid) this.restart(timeNs, this.counted ?? Math.floor(periods), 'jump');
      else this.advance(timeNs, stride);
    } else if (last && this.heldNs.length > 0 && isSamePeriod(periodNs, this.heldStride * last.periodNs)) {
      // The held samples skipped nothing: they were the start of this lower rate.
      this.segments.endRun('jump');
      this.heldStride = 1;
      this.release();
      this.advance(timeNs, stride);
    } else {
      this.release();
      this.settle(false);
      this.restart(timeNs, this.counted ?? 0, last ? 'jump' : 'gap');
    }
    if (++this.acceptedInARow >= CONFIRMING_SAMPLES) this.settle(true);
    this.last = { timeNs, periodNs };
    this.rejected = 0;
    this.counted = 0;
  }

  /** The model has no grid for now. */
  leave(): void {
    this.release();
    this.settle(false);
    this.segments.endRun('jump');
    this.last = undefined;
    this.rejected = 0;
    this.counted = undefined;
  }

  finish(): void {
    this.outliers += this.rejected;
    this.release();
    this.settle(true);
    this.segments.finish();
    this.outliers += this.segments.outliers;
  }

  /** The length of a gap in periods, unless the period is too unsure to tell that to within half of one. */
  private countPeriods(
    gapNs: number,
    periodNs: number,
    countedVsyncs: number | undefined,
  ): number | undefined {
    const periods = gapNs / periodNs;
    if (periods <= SAFE_GAP_VSYNCS.guessed || Math.round(periods) === countedVsyncs) return periods;
    const fit = this.segments
      .recentFits()
      .find(
        (each) =>
          isSamePeriod(each.periodNs, periodNs) && periods * (each.uncertaintyNs / periodNs + DRIFT) < 0.5,
      );
    if (fit) return gapNs / fit.periodNs;
    return this.hasNominalPeriod && periods <= SAFE_GAP_VSYNCS.nominal ? periods : undefined;
  }

  private count(vsyncs: number | undefined): void {
    this.counted = vsyncs === undefined || this.counted === undefined ? undefined : this.counted + vsyncs;
  }

  private advance(timeNs: number, stride: number): void {
    const mayBeLowerRate = stride > 1 && this.rejected === 0 && this.counted === undefined;
    if (!mayBeLowerRate || stride !== this.heldStride || this.heldNs.length === MAX_HELD_SAMPLES)
      this.release();
    if (mayBeLowerRate) {
      this.heldStride = stride;
      this.heldNs.push(timeNs);
      return;
    }
    this.doubtful.outliers += this.rejected;
    this.countMissed(stride);
    this.step(timeNs, stride);
  }

  /** No line is fitted across it: a count that is off by one would bend the rate. */
  private crossGap(timeNs: number, stride: number): void {
    if (this.counted === undefined) this.uncountedGaps++;
    this.restart(timeNs, stride, 'gap');
  }

  private restart(timeNs: number, stride: number, joint: 'jump' | 'gap'): void {
    this.release();
    this.segments.endRun(joint);
    this.countMissed(stride);
    this.step(timeNs, stride);
  }

  private release(): void {
    if (this.heldNs.length === 0) return;
    this.doubtful.missedVsyncs += this.heldNs.length * (this.heldStride - 1);
    for (const timeNs of this.heldNs) this.step(timeNs, this.heldStride);
    this.heldNs = [];
  }

  private settle(isConfirmed: boolean): void {
    if (isConfirmed) {
      this.missedVsyncs += this.doubtful.missedVsyncs;
      this.outliers += this.doubtful.outliers;
    }
    this.doubtful.missedVsyncs = 0;
    this.doubtful.outliers = 0;
  }

  /** A counter that ran ahead of the clock has jumped, and has not counted vsyncs. */
  private countMissed(stride: number): void {
    if (this.counted === undefined) this.doubtful.missedVsyncs += Math.max(0, stride - 1 - this.rejected);
    else this.missedVsyncs += Math.max(0, Math.min(stride, this.counted) - 1 - this.rejected);
  }

  private step(timeNs: number, stride: number): void {
    this.vsync += stride;
    this.segments.add({ vsync: this.vsync, timeNs });
  }
}
