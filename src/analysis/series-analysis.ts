import { SECOND } from '../base/units.js';
import type { ModelState, SampleVerdict } from '../core/timing/vsync-predictor.js';
import type { SeriesObserver } from '../traces/each-display.js';
import type { SeriesModel } from '../traces/series-model.js';
import { Envelope } from './envelope.js';
import { type GridSample, GridWalk } from './grid-walk.js';
import { Histogram } from './histogram.js';
import { OUTLIER_DEVIATIONS } from './line-fit.js';
import type { Segment } from './rate-segments.js';
import type { DisplayReport, SegmentReport } from './report.js';

function toHz(periodNs: number): number {
  return Number((SECOND / periodNs).toPrecision(10));
}

function reportSegment({ startNs, endNs, samples, periodNs, jitterNs }: Segment): SegmentReport {
  return { startNs, endNs, samples, refreshHz: toHz(periodNs), jitterNs: Math.round(jitterNs) };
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
  private readonly grid = new GridWalk();
  private readonly samplesIn: Record<ModelState, number> = { acquiring: 0, locked: 0, variable: 0 };
  private samples = 0;
  private previousNs: number | undefined;
  private wasLocked = false;
  /** The samples that the model is acquiring from. They are placed on the grid once it has settled on one. */
  private unplaced: GridSample[] = [];
  private suspect: GridSample | undefined;

  constructor(
    readonly name: string,
    private readonly model: SeriesModel,
  ) {}

  observe(verdict: SampleVerdict): void {
    const { timeNs, countedVsyncs, predictor } = this.model;
    this.samples++;
    if (verdict === 'duplicate' || timeNs === this.previousNs) return;
    if (this.previousNs !== undefined) {
      this.intervals.add(timeNs - this.previousNs);
      this.curves.interval.add(timeNs, timeNs - this.previousNs);
    }
    // The model also turns down the tails of ordinary jitter, which are no faults.
    const isOutlier =
      verdict === 'outlier' && Math.abs(predictor.lastErrorNs) > OUTLIER_DEVIATIONS * predictor.jitterNs;
    if (this.wasLocked) {
      this.errors.add(Math.abs(predictor.lastErrorNs));
      const curve = isOutlier || verdict === 'restarted' ? this.curves.rejectedError : this.curves.error;
      curve.add(timeNs, predictor.lastErrorNs);
    }
    this.previousNs = timeNs;
    this.wasLocked = predictor.state === 'locked';
    this.samplesIn[predictor.state]++;
    if (this.wasLocked) this.curves.period.add(timeNs, predictor.periodNs);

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
    const sinceNs = anchorNs - suspect.timeNs;
    const errorNs = Math.abs(sinceNs - Math.round(sinceNs / periodNs) * periodNs);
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
    const { locked, variable } = this.samplesIn;
    const state = variable > locked ? 'variable' : locked > 0 ? 'locked' : 'acquiring';
    const hasGrid = state !== 'variable';
    const longest = hasGrid ? segments.longest : undefined;
    const periodNs = longest?.periodNs ?? (hasGrid ? model.predictor.periodNs : intervals.meanNs);
    return {
      name: this.name,
      state,
      samples: this.samples,
      durationNs: model.timeNs,
      refreshHz: toHz(periodNs),
      periodNs: Number(periodNs.toFixed(3)),
      nominalPeriodNs: model.nominalPeriodNs ?? null,
      jitterNs: Math.round(
        longest?.jitterNs ?? (hasGrid ? model.predictor.jitterNs : intervals.standardDeviationNs),
      ),
      missedVsyncs: hasGrid ? missedVsyncs : null,
      outliers: hasGrid ? outliers : null,
      duplicates: this.samples - intervals.count - 1,
      phaseJumps: hasGrid ? segments.phaseJumps : null,
      rateChanges: hasGrid ? Math.max(0, segments.count - 1) : null,
      lockedSamples: locked,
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
      segments: hasGrid ? segments.listed.map(reportSegment) : [],
    };
  }
}
