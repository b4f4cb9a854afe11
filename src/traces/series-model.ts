import { quantile } from '../base/statistics.js';
import { SECOND } from '../base/units.js';
import { type SampleVerdict, VsyncPredictor } from '../core/timing/vsync-predictor.js';
import type { Sample } from './formats/format.js';
import { guessPeriodNs } from './guess-period.js';

/** A missing nominal period is guessed from this many samples: enough to show a skipped vsync or two. */
export const WARM_UP_SAMPLES = 64;
/** A lone sample has no interval to go by, and most displays run at 60 Hz. */
const FALLBACK_PERIOD_NS = SECOND / 60;
/** The kernel's trace events carry only the low 32 bits of the vblank counter. */
const COUNTER_RANGE = 2 ** 32;

/** The vsyncs from one sample to the next. A counter that was reset, or stands still while time passes, says nothing. */
function countVsyncs(from: Sample, to: Sample): number | undefined {
  if (from.sequence === undefined || to.sequence === undefined || from.timeNs === to.timeNs) return undefined;
  const count = (to.sequence - from.sequence + COUNTER_RANGE) % COUNTER_RANGE;
  return count > 0 && count < COUNTER_RANGE / 2 ? count : undefined;
}

function measurePeriodNs([first, ...rest]: readonly [Sample, ...Sample[]]): number | undefined {
  const countedPeriodsNs = rest.flatMap((sample, i) => {
    const previous = rest[i - 1] ?? first;
    const vsyncs = countVsyncs(previous, sample);
    return vsyncs === undefined ? [] : Number(sample.timeNs - previous.timeNs) / vsyncs;
  });
  return (
    quantile(countedPeriodsNs, 0.5) ??
    guessPeriodNs([0, ...rest.map(({ timeNs }) => Number(timeNs - first.timeNs))])
  );
}

/**
 * The daemon's model, fed one display's samples from a file. It works in time since the first sample,
 * which a double holds exactly.
 */
export class SeriesModel {
  readonly predictor: VsyncPredictor;
  readonly originNs: bigint;
  /** The nominal period that the user or the file gives. */
  nominalPeriodNs: number | undefined;
  /** The newest sample's time since the origin. */
  timeNs = 0;
  /** The vsyncs from the sample before to the newest one, if the file counts them. */
  countedVsyncs: number | undefined;
  private previous: Sample;
  private sequence = 0;

  /** `firstSamples` give the origin and the nominal period. They are still to be added. */
  constructor(firstSamples: readonly [Sample, ...Sample[]], hz: number | undefined) {
    const [first] = firstSamples;
    this.previous = first;
    this.originNs = first.timeNs;
    this.nominalPeriodNs = hz === undefined ? first.nominalPeriodNs : SECOND / hz;
    this.predictor = new VsyncPredictor(
      this.nominalPeriodNs ?? measurePeriodNs(firstSamples) ?? FALLBACK_PERIOD_NS,
      { isGuess: this.nominalPeriodNs === undefined },
    );
  }

  add(sample: Sample): SampleVerdict {
    if (sample.nominalPeriodNs !== undefined && sample.nominalPeriodNs !== this.previous.nominalPeriodNs) {
      this.nominalPeriodNs = sample.nominalPeriodNs;
      this.predictor.setNominalPeriod(sample.nominalPeriodNs);
    }
    const timeNs = Number(sample.timeNs - this.originNs);
    this.countedVsyncs = countVsyncs(this.previous, sample);
    this.sequence += this.countedVsyncs ?? Math.round((timeNs - this.timeNs) / this.predictor.periodNs);
    this.timeNs = timeNs;
    this.previous = sample;
    return this.predictor.addSample(timeNs, sample.sequence === undefined ? undefined : this.sequence);
  }
}
