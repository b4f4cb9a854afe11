import { MAX_CONSECUTIVE_STEPS } from './grid-search.js';

/** If no sample ever came a single period after another, this many equal strides are the period. */
const FIRST_RUN = 12;
/** Otherwise an app may just be running at half rate, and it takes this many. */
const LATER_RUN = 48;
/** A series known to skip must outdo its longest run of equal strides by this factor. */
const RUN_MARGIN = 8;
/** One sample halfway between two vsyncs is an outlier or a jump; this many are a finer grid. */
const HALF_SIGHTINGS = 3;
/** A gap is a given fraction only within this much of a period, however large the jitter. */
const MAX_TOLERANCE = 0.04;

/**
 * Without a vblank counter, 60 Hz looks like 120 Hz with every other sample missing. This finds the
 * coarsest grid that holds all the samples, from the pattern of the gaps between them. A known nominal
 * period outranks it: see `Mode.vsyncsIn`.
 */
export class Cadence {
  private stride = 0;
  private run = 0;
  private neededRun = FIRST_RUN;
  private sightings = 0;
  private wasWhole = true;

  reset(): void {
    this.run = 0;
    this.neededRun = FIRST_RUN;
    this.sightings = 0;
  }

  /**
   * Notes a gap between samples, and returns the factor by which the period is wrong, usually 1.
   * All three arguments are in periods.
   */
  observe(gap: number, jitter: number, nominal: number): number {
    const tolerance = 6 * jitter;
    const isWhole = Math.abs(gap - Math.round(gap)) <= tolerance;
    const followsWhole = this.wasWhole;
    this.wasWhole = isWhole;
    if (isWhole) return this.observeStride(Math.round(gap));
    // Odd gaps in a row are the way back from an outlier, or another rate altogether.
    return followsWhole ? this.observeFraction(gap, Math.min(tolerance, MAX_TOLERANCE), nominal) : 1;
  }

  private observeStride(steps: number): number {
    if (this.run > 0 && this.stride > 1 && steps % this.stride === 0) {
      if (steps === this.stride) this.run++;
    } else {
      if (this.stride > 1) this.neededRun = Math.max(this.neededRun, RUN_MARGIN * this.run);
      if (steps === 1) this.neededRun = Math.max(this.neededRun, LATER_RUN);
      this.stride = steps;
      this.run = 1;
    }
    if (this.stride < 2 || this.stride > MAX_CONSECUTIVE_STEPS || this.run < this.neededRun) return 1;
    this.run = 0;
    this.sightings = 0;
    return this.stride;
  }

  /** Outliers land on some fraction or other, so only a half or the mode's own period is considered. */
  private observeFraction(gap: number, tolerance: number, nominal: number): number {
    const nominalDivisor = Math.round(1 / nominal);
    const isMultiple = nominalDivisor > 1 && Math.abs(nominal * nominalDivisor - 1) < 0.01;
    const divisor = isMultiple ? nominalDivisor : 2;
    const fits = Math.abs(gap - Math.round(gap * divisor) / divisor) <= tolerance;
    this.sightings = fits ? this.sightings + 1 : 0;
    if (this.sightings < (isMultiple ? 1 : HALF_SIGHTINGS)) return 1;
    this.neededRun = Math.max(LATER_RUN, this.neededRun * (isMultiple ? RUN_MARGIN : 1));
    this.run = 0;
    this.sightings = 0;
    return 1 / divisor;
  }
}
