import { SECOND } from '../base/units.js';
import { offsetFromGrid } from '../core/timing/vsync-grid.js';
import type { ModelState, SampleVerdict } from '../core/timing/vsync-predictor.js';
import type { SeriesObserver } from '../traces/each-display.js';
import type { SeriesModel } from '../traces/series-model.js';
import { Envelope } from './envelope.js';
import { type GridSample, GridWalk } from './grid-walk.js';
import { Histogram } from './histogram.js';
import { OUTLIER_DEVIATIONS } from './line-fit.js';
import { roundToUncertainty } from './precision.js';
import type { DisplayReport, GapReport, SegmentReport } from './report.js';
import { isWholeMultiple, type Segment, UNMEASURED_UNCERTAINTY } from './segment.js';
import { GAP_PERIODS, WorstGaps } from './worst-gaps.js';

/** A plot breaks its line where samples are more than this many periods apart. A few skipped frames do not. */
const PLOTTED_GAP_PERIODS = 4.5;
/** As many as a reader will look up. */
const MAX_REPORTED_GAPS = 10;
/** Without a lock, a rate stands only if this share of the samples is on its grid. A handful cannot show otherwise. */
const MIN_UNLOCKED_FIT = { share: 0.75, samples: 8 };

interface Rate {
  readonly periodNs: number;
  /** How far the period may be off. */
  readonly uncertaintyNs: number;
  readonly jitterNs: number;
}

/** Gathers one display's figures and curves, in memory that does not grow with the file. */
export class SeriesAnalysis implements SeriesObserver {
  /** Each is nanoseconds against time since the first sample. */
  readonly curves = {
    interval: new Envelope(),
    period: new Envelope(),
    error: new Envelope(),
    rejectedError: new Envelope(),
  };
  readonly errors = new Histogram();
  private readonly intervals = new Histogram();
  private readonly worstGaps = new WorstGaps();
  private readonly grid: GridWalk;
  private readonly samplesIn: Record<ModelState, number> = { acquiring: 0, locked: 0, variable: 0 };
  private samples = 0;
  private previousNs: number | undefined;
  private wasLocked = false;
  /** The samples that the model is acquiring from. They are placed on the grid once it has settled on one. */
  private unplaced: GridSample[] = [];
  private suspect: GridSample | undefined;

  constructor(
    readonly name: string,
    readonly model: SeriesModel,
  ) {
    this.grid = new GridWalk(model.tickNs, model.nominalPeriodNs !== undefined);
  }

  get uncountedGaps(): number {
    return this.grid.uncountedGaps;
  }

  observe(verdict: SampleVerdict): void {
    const { timeNs, countedVsyncs, predictor } = this.model;
    this.samples++;
    if (verdict === 'duplicate' || timeNs === this.previousNs) return;
    const maxStepNs = PLOTTED_GAP_PERIODS * predictor.periodNs;
    if (this.previousNs !== undefined) {
      this.worstGaps.observe(this.previousNs, timeNs - this.previousNs, predictor.periodNs);
      this.intervals.add(timeNs - this.previousNs);
      this.curves.interval.add(timeNs, timeNs - this.previousNs, maxStepNs);
    }
    // The model also turns down the tails of ordinary jitter, which are no faults.
    const isOutlier =
      verdict === 'outlier' && Math.abs(predictor.lastErrorNs) > OUTLIER_DEVIATIONS * predictor.jitterNs;
    if (this.wasLocked) {
      this.errors.add(Math.abs(predictor.lastErrorNs));
      const curve = isOutlier || verdict === 'restarted' ? this.curves.rejectedError : this.curves.error;
      curve.add(timeNs, predictor.lastErrorNs, maxStepNs);
    }
    this.previousNs = timeNs;
    this.wasLocked = predictor.state === 'locked';
    this.samplesIn[predictor.state]++;
    if (this.wasLocked) this.curves.period.add(timeNs, predictor.periodNs, maxStepNs);

    this.judgeSuspect(verdict === 'accepted' && this.wasLocked);
    if (predictor.state === 'variable') {
      this.unplaced = [];
      this.grid.leave();
    } else if (isOutlier) {
      this.suspect = { timeNs, countedVsyncs, isRestart: false };
    } else {
      this.unplaced.push({ timeNs, countedVsyncs, isRestart: verdict === 'restarted' });
      if (this.wasLocked) this.place();
    }
  }

  /** The first sample of a slightly different rate looks like an outlier, until the model has moved onto it. */
  private judgeSuspect(modelHolds: boolean): void {
    const { suspect } = this;
    if (suspect === undefined) return;
    this.suspect = undefined;
    const { anchorNs = 0, periodNs, jitterNs } = this.model.predictor;
    const errorNs = Math.abs(offsetFromGrid(anchorNs - suspect.timeNs, periodNs));
    if (modelHolds && errorNs <= OUTLIER_DEVIATIONS * jitterNs) this.unplaced.push(suspect);
    else this.grid.reject(suspect.countedVsyncs);
  }

  private place(): void {
    for (const sample of this.unplaced) this.grid.accept(sample, this.model.predictor.periodNs);
    this.unplaced = [];
  }

  /** Call it once, after the last sample. */
  finish(): DisplayReport {
    this.judgeSuspect(false);
    this.place();
    this.grid.finish();
    const { intervals, errors, model } = this;
    const { segments, missedVsyncs, outliers } = this.grid;
    const state = this.overallState();
    const hasGrid = state !== 'variable';
    const rate = hasGrid ? this.gridRate() : this.meanRate();
    return {
      name: this.name,
      kind: model.kind,
      state,
      samples: this.samples,
      durationNs: model.timeNs,
      ...this.inHertz(rate),
      periodNs: roundToUncertainty(rate.periodNs, this.uncertaintyNs(rate)),
      nominalPeriodNs: model.nominalPeriodNs ?? null,
      jitterNs: Math.round(rate.jitterNs),
      missedVsyncs: hasGrid ? missedVsyncs : null,
      outliers: hasGrid ? outliers : null,
      duplicates: this.samples - intervals.count - 1,
      phaseJumps: hasGrid ? segments.phaseJumps : null,
      rateChanges: hasGrid ? Math.max(0, segments.count - 1) : null,
      lockedSamples: this.samplesIn.locked,
      intervalNs: { min: intervals.minNs, max: intervals.maxNs },
      predictionErrorNs:
        hasGrid && errors.count > 0
          ? {
              mean: Math.round(errors.meanNs),
              median: Math.round(errors.quantileNs(0.5)),
              p99: Math.round(errors.quantileNs(0.99)),
              max: Math.round(errors.maxNs),
            }
          : null,
      segments: hasGrid ? segments.listed.map((segment) => this.reportSegment(segment)) : [],
      worstGaps: this.reportGaps(hasGrid ? segments.listed : [], rate.periodNs),
    };
  }

  private overallState(): ModelState {
    const { locked, variable } = this.samplesIn;
    if (variable > locked) return 'variable';
    if (locked > 0) return 'locked';
    const count = this.intervals.count + 1;
    const fitted = this.grid.segments.longest?.samples ?? 0;
    return count >= MIN_UNLOCKED_FIT.samples && fitted < MIN_UNLOCKED_FIT.share * count
      ? 'variable'
      : 'acquiring';
  }

  private gridRate(): Rate {
    const { kind, predictor } = this.model;
    const { longest, listed } = this.grid.segments;
    if (!longest) {
      const { periodNs, jitterNs } = predictor;
      return { periodNs, jitterNs, uncertaintyNs: UNMEASURED_UNCERTAINTY * periodNs };
    }
    if (kind !== 'displayed') return longest;
    // Frames come at a fraction of the display's rate whenever the program is slow, but never at a multiple.
    const faster = listed.filter(({ periodNs }) => isWholeMultiple(longest.periodNs, periodNs));
    return faster.sort((a, b) => b.samples - a.samples)[0] ?? longest;
  }

  private meanRate(): Rate {
    const { meanNs, standardDeviationNs, count } = this.intervals;
    return {
      periodNs: meanNs,
      jitterNs: standardDeviationNs,
      uncertaintyNs: Math.max(1, standardDeviationNs / Math.sqrt(count)),
    };
  }

  /** Intervals that were each rounded may all have been rounded the same way. */
  private uncertaintyNs({ uncertaintyNs }: Rate): number {
    const { rounding } = this.model;
    return Math.max(uncertaintyNs, rounding?.of === 'intervals' ? rounding.tickNs / 2 : 0);
  }

  private inHertz(rate: Rate): { refreshHz: number; uncertaintyHz: number } {
    const hz = SECOND / rate.periodNs;
    const uncertaintyHz = Number(((hz * this.uncertaintyNs(rate)) / rate.periodNs).toPrecision(2));
    return { refreshHz: roundToUncertainty(hz, uncertaintyHz), uncertaintyHz };
  }

  private reportSegment(segment: Segment): SegmentReport {
    const { startNs, endNs, samples, jitterNs } = segment;
    return { startNs, endNs, samples, ...this.inHertz(segment), jitterNs: Math.round(jitterNs) };
  }

  /** The first intervals at a slower rate looked like gaps at the time, so each is judged by the rate just after it. */
  private reportGaps(segments: readonly Segment[], periodNs: number): GapReport[] {
    const periodAfterNs = (timeNs: number): number =>
      segments.find(({ endNs }) => endNs > timeNs)?.periodNs ?? periodNs;
    return this.worstGaps.gaps
      .filter(({ startNs, durationNs }) => durationNs > GAP_PERIODS * periodAfterNs(startNs + 3 * durationNs))
      .slice(0, MAX_REPORTED_GAPS)
      .map(({ startNs, durationNs }) => ({
        startNs,
        timestampNs: `${this.model.originNs + BigInt(startNs)}`,
        durationNs,
      }));
  }
}
