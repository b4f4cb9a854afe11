import { quantile } from '../base/statistics.js';
import { SECOND } from '../base/units.js';
import { MIN_PERIOD_TICKS } from '../core/timing/model/grid-search.js';
import { VblankCounter } from '../core/timing/vblank-counter.js';
import { type SampleVerdict, VsyncPredictor } from '../core/timing/vsync-predictor.js';
import { findTickNs, isTooCoarse } from './clock-tick.js';
import { counterStep } from './formats/crtc-names.js';
import type { Rounding, Sample, SampleKind } from './formats/format.js';
import { guessPeriodNs } from './guess-period.js';

/** A missing nominal period is guessed from this many samples: enough to show a skipped vsync or two. */
export const WARM_UP_SAMPLES = 64;
/** A lone sample has no interval to go by, and most displays run at 60 Hz. */
const FALLBACK_PERIOD_NS = SECOND / 60;

/** The vsyncs from one sample to the next. A counter that was reset, or stands still while time passes, says nothing. */
function countVsyncs(from: Sample, to: Sample): number | undefined {
  if (from.sequence === undefined || to.sequence === undefined || from.timeNs === to.timeNs) return undefined;
  const count = counterStep(from.sequence, to.sequence);
  return count > 0 ? count : undefined;
}

function countedPeriodNs([first, ...rest]: readonly [Sample, ...Sample[]]): number | undefined {
  const periodsNs = rest.flatMap((sample, i) => {
    const previous = rest[i - 1] ?? first;
    const vsyncs = countVsyncs(previous, sample);
    return vsyncs === undefined ? [] : Number(sample.timeNs - previous.timeNs) / vsyncs;
  });
  return quantile(periodsNs, 0.5);
}

/**
 * The daemon's model, fed one display's samples from a file. It works in time since the first sample,
 * which a double holds exactly.
 */
export class SeriesModel {
  readonly predictor: VsyncPredictor;
  readonly originNs: bigint;
  readonly kind: SampleKind;
  /** The resolution of the times. */
  readonly tickNs: number;
  /** If so, the model's rate means nothing. */
  readonly isClockTooCoarse: boolean;
  /** The nominal period that the user or the file gives. */
  nominalPeriodNs: number | undefined;
  /** The newest sample, and its time since the origin. */
  newest: Sample;
  timeNs = 0;
  /** The vsyncs from the sample before to the newest one, if the file counts them. */
  countedVsyncs: number | undefined;
  /** How often the nominal period and the times agreed against the file's counter. */
  overruledCounts = 0;
  /** The file's counter since the first sample, faults and all. Where it says nothing, the times take its place. */
  sequence = 0;
  /** The same, corrected. */
  private vsync = 0;
  private readonly counter = new VblankCounter();

  /** `firstSamples` give the origin, the clock's resolution and the nominal period. They are still to be added. */
  constructor(
    firstSamples: readonly [Sample, ...Sample[]],
    hz: number | undefined,
    readonly rounding: Rounding | undefined,
  ) {
    const [first] = firstSamples;
    const timesNs = firstSamples.map(({ timeNs }) => Number(timeNs - first.timeNs));
    this.newest = first;
    this.originNs = first.timeNs;
    this.kind = first.kind;
    this.nominalPeriodNs = hz === undefined ? first.nominalPeriodNs : SECOND / hz;
    // Times that come with a counter are the kernel's. If they are round, they are exact.
    this.tickNs = first.sequence === undefined ? findTickNs(timesNs, rounding?.tickNs ?? 0) : 0;
    const hasWholeTicks = this.nominalPeriodNs !== undefined && this.nominalPeriodNs % this.tickNs === 0;
    this.isClockTooCoarse = !hasWholeTicks && isTooCoarse(timesNs, this.tickNs);

    const periodNs =
      this.nominalPeriodNs ??
      countedPeriodNs(firstSamples) ??
      guessPeriodNs(timesNs, this.tickNs) ??
      FALLBACK_PERIOD_NS;
    this.predictor = new VsyncPredictor(periodNs, {
      isGuess: this.nominalPeriodNs === undefined,
      // So short a period passes only if it is a whole number of ticks, and then nothing was rounded.
      tickNs: periodNs < MIN_PERIOD_TICKS * this.tickNs ? 0 : this.tickNs,
    });
    if (this.nominalPeriodNs !== undefined) this.counter.count(0, 0, periodNs);
  }

  add(sample: Sample): SampleVerdict {
    if (sample.nominalPeriodNs !== undefined && sample.nominalPeriodNs !== this.newest.nominalPeriodNs) {
      this.nominalPeriodNs = sample.nominalPeriodNs;
      this.predictor.setNominalPeriod(sample.nominalPeriodNs);
    }
    const timeNs = Number(sample.timeNs - this.originNs);
    const counted = countVsyncs(this.newest, sample);
    if (timeNs > this.timeNs) {
      const step = counted ?? Math.max(1, Math.round((timeNs - this.timeNs) / this.predictor.periodNs));
      this.sequence += step;
      const vsyncs = sample.sequence === undefined ? step : this.correct(step, timeNs);
      this.vsync += vsyncs;
      this.countedVsyncs = counted === undefined ? undefined : vsyncs;
    }
    this.timeNs = timeNs;
    this.newest = sample;
    return this.predictor.addSample(timeNs, sample.sequence === undefined ? undefined : this.vsync);
  }

  /** Outvoting a counter takes a nominal period that does not come from the samples themselves. */
  private correct(step: number, timeNs: number): number {
    const { nominalPeriodNs, predictor } = this;
    if (nominalPeriodNs === undefined) return step;
    const lockedPeriodNs = predictor.state === 'locked' ? predictor.periodNs : undefined;
    const vsyncs = this.counter.count(timeNs, this.sequence, nominalPeriodNs, lockedPeriodNs) - this.vsync;
    if (vsyncs !== step) this.overruledCounts++;
    return vsyncs;
  }
}
