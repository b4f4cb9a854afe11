import { Line } from './line.js';
import { OUTLIER_SIGMAS } from './noise.js';

/** A normal distribution's standard deviation over its median absolute deviation. */
const SIGMA_PER_MEDIAN_DEVIATION = 1.4826;
/** Among this few points an outlier cannot be told from jitter. */
const UNTRIMMED_POINTS = 6;
/** Beyond those, this share of the points may be left out. */
const MAX_TRIMMED = 0.25;

/** Sorts the first `count` values in place, and returns the middle one (the lower of two). */
export function median(values: Float64Array, count: number): number {
  for (let i = 1; i < count; i++) {
    const value = values[i] as number;
    let j = i;
    for (; j > 0 && (values[j - 1] as number) > value; j--) values[j] = values[j - 1] as number;
    values[j] = value;
  }
  return values[(count - 1) >> 1] as number;
}

/** Least squares through points (vsync number, time), without those that a line of medians shows to be wild. */
export class Regression {
  readonly numbers: Float64Array;
  readonly timesNs: Float64Array;
  /** The fitted line, with its phase at vsync number 0. */
  readonly line = new Line();
  jitterNs = 0;
  /**
   * Von Neumann's ratio: the mean square difference of successive residuals over their mean square.
   * It is about 2 for jitter around a steady clock, and near 0 where each error adds to the last.
   */
  whiteness = 0;
  private readonly scratch: Float64Array;
  private readonly kept: Uint8Array;

  constructor(capacity: number) {
    this.numbers = new Float64Array(capacity);
    this.timesNs = new Float64Array(capacity);
    this.scratch = new Float64Array(capacity);
    this.kept = new Uint8Array(capacity);
  }

  /** Fits the first `count` points: at least three, with distinct numbers. */
  fit(count: number, minJitterNs: number): void {
    const { numbers, timesNs, kept, line } = this;
    this.markOutliers(count, minJitterNs);

    let points = 0;
    let meanNumber = 0;
    let meanNs = 0;
    let numberSquares = 0;
    let products = 0;
    for (let i = 0; i < count; i++) {
      if (!kept[i]) continue;
      const offset = (numbers[i] as number) - meanNumber;
      meanNumber += offset / ++points;
      meanNs += ((timesNs[i] as number) - meanNs) / points;
      numberSquares += offset * ((numbers[i] as number) - meanNumber);
      products += offset * ((timesNs[i] as number) - meanNs);
    }
    line.periodNs = products / numberSquares;
    line.phaseNs = meanNs - line.periodNs * meanNumber;

    let squares = 0;
    let differenceSquares = 0;
    let previousNs = Number.NaN;
    for (let i = 0; i < count; i++) {
      if (!kept[i]) continue;
      const residualNs = this.residualNs(i);
      squares += residualNs ** 2;
      if (!Number.isNaN(previousNs)) differenceSquares += (residualNs - previousNs) ** 2;
      previousNs = residualNs;
    }
    this.jitterNs = Math.max(minJitterNs, Math.sqrt(squares / (points - 2)));
    this.whiteness = squares > 0 ? differenceSquares / squares : 2;

    // Few points may agree by luck; this is about the variance of Student's t.
    const variance = this.jitterNs ** 2 * (1 + 6 / points);
    line.periodVariance = variance / numberSquares;
    line.covariance = -meanNumber * line.periodVariance;
    line.phaseVariance = variance / points + meanNumber ** 2 * line.periodVariance;
  }

  private markOutliers(count: number, minJitterNs: number): void {
    const { numbers, timesNs, scratch, kept, line } = this;
    const span = Math.ceil(count / 3);
    for (let i = 0; i + span < count; i++) {
      const riseNs = (timesNs[i + span] as number) - (timesNs[i] as number);
      scratch[i] = riseNs / ((numbers[i + span] as number) - (numbers[i] as number));
    }
    line.periodNs = median(scratch, count - span);
    line.phaseNs = 0;
    for (let i = 0; i < count; i++) scratch[i] = this.residualNs(i);
    line.phaseNs = median(scratch, count);

    for (let i = 0; i < count; i++) scratch[i] = Math.abs(this.residualNs(i));
    const sigmaNs = Math.max(minJitterNs, SIGMA_PER_MEDIAN_DEVIATION * median(scratch, count));
    const maxTrimmed = Math.ceil(Math.max(0, count - UNTRIMMED_POINTS) * MAX_TRIMMED);
    const limitNs = Math.max(OUTLIER_SIGMAS * sigmaNs, scratch[count - 1 - maxTrimmed] as number);
    for (let i = 0; i < count; i++) kept[i] = Math.abs(this.residualNs(i)) <= limitNs ? 1 : 0;
  }

  private residualNs(i: number): number {
    return (this.timesNs[i] as number) - this.line.phaseNs - this.line.periodNs * (this.numbers[i] as number);
  }
}
