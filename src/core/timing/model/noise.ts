/** Jitter follows the machine's load, so it is averaged over a second or two and no more. */
const JITTER_MEMORY = 100;
/** Outliers are rare, so counting them takes longer. */
const OUTLIER_MEMORY = 300;
/** However clean the past was, this share of samples is expected outside the bell curve. */
const MIN_OUTLIER_RATE = 0.04;
/** Outliers come in runs, as when the machine stalls: one makes the next this many times likelier. */
const OUTLIER_CLUSTERING = 10;
/** Gaussian jitter passes this many standard deviations once in 16,000 samples. */
export const OUTLIER_SIGMAS = 4;
/** A normal distribution's standard deviation over its mean absolute deviation. */
const SIGMA_PER_MEAN_DEVIATION = Math.sqrt(Math.PI / 2);

/** The standard deviation of the error of rounding, in ticks of the clock. */
export const ROUNDING_JITTER = Math.sqrt(1 / 12);

/**
 * The smallest jitter worth assuming. A run of equal steps on a coarse clock shows none, but the times are still
 * rounded: to the clock's tick, to whole nanoseconds, and to what a large double holds.
 */
export function minJitterNs(timeNs: number, tickNs: number): number {
  return Math.max(ROUNDING_JITTER * tickNs, 0.5, Math.abs(timeNs) * Number.EPSILON * 0.5);
}

/** How far the samples of one source stray from their vsyncs, and how often they are plain wrong. */
export class Noise {
  jitterNs = 0;
  private samples = 0;
  private outlierRate = 0;
  private wasOutlier = false;

  /** The jitter to reckon with: more than was measured while few samples back the measurement. */
  get cautiousJitterNs(): number {
    return this.jitterNs * (1 + 3 / this.samples);
  }

  /** Starts from a jitter measured on `samples` samples, unless that bears out a better known one. */
  start(jitterNs: number, samples: number): void {
    if (this.samples > samples && jitterNs < 2 * this.jitterNs && jitterNs > this.jitterNs / 4) return;
    this.jitterNs = jitterNs;
    this.samples = samples;
  }

  /** Learns from a prediction error of so many standard deviations. */
  observe(sigmas: number, floorNs: number): void {
    const isOutlier = sigmas > OUTLIER_SIGMAS;
    this.outlierRate += ((isOutlier ? 1 : 0) - this.outlierRate) / OUTLIER_MEMORY;
    this.wasOutlier = isOutlier;
    if (isOutlier) return;
    const measuredNs = sigmas * this.cautiousJitterNs * SIGMA_PER_MEAN_DEVIATION;
    this.samples = Math.min(this.samples + 1, JITTER_MEMORY);
    this.jitterNs = Math.max(floorNs, this.jitterNs + (measuredNs - this.jitterNs) / this.samples);
  }

  /** The probability density of an outlier of this size. Each tenfold size is taken as equally likely. */
  outlierDensity(errorNs: number): number {
    const chance = (MIN_OUTLIER_RATE + this.outlierRate) * (this.wasOutlier ? OUTLIER_CLUSTERING : 1);
    return Math.min(1, chance) / (8 * (Math.abs(errorNs) + 2 * this.jitterNs));
  }
}
