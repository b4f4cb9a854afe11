import { quantile } from '../base/statistics.js';
import { US } from '../base/units.js';
import { ROUNDING_JITTER } from '../core/timing/model/noise.js';

/** An outlier is this many standard deviations off. Normal jitter goes that far once in two million samples. */
export const OUTLIER_DEVIATIONS = 5;
/** The standard deviation of normal noise, in units of its median distance from zero. */
const DEVIATION_PER_MEDIAN = 1.4826;
/** Many sources round to microseconds, so a smaller spread is luck. */
const MIN_DEVIATION_NS = US;

/**
 * A least-squares line through (vsync number, time), kept as sums so that fits can be joined.
 * Its slope is the period.
 */
export interface LineFit {
  readonly count: number;
  readonly meanVsync: number;
  readonly meanTimeNs: number;
  /** The sums of (vsync - mean)^2 and of (vsync - mean)(time - mean). */
  readonly spread: number;
  readonly productNs: number;
}

export interface Point {
  readonly vsync: number;
  readonly timeNs: number;
}

export function fitLine(points: readonly Point[]): LineFit {
  const sum = (term: (point: Point) => number): number =>
    points.reduce((total, point) => total + term(point), 0);
  const count = points.length;
  const meanVsync = sum(({ vsync }) => vsync) / count;
  const meanTimeNs = sum(({ timeNs }) => timeNs) / count;
  const spread = sum(({ vsync }) => (vsync - meanVsync) ** 2);
  const productNs = sum(({ vsync, timeNs }) => (vsync - meanVsync) * (timeNs - meanTimeNs));
  return { count, meanVsync, meanTimeNs, spread, productNs };
}

export function periodNsOf(fit: Pick<LineFit, 'spread' | 'productNs'>): number {
  return fit.productNs / fit.spread;
}

function distancesNs(points: readonly Point[], fit: LineFit): number[] {
  const periodNs = periodNsOf(fit);
  return points.map(({ vsync, timeNs }) =>
    Math.abs(timeNs - fit.meanTimeNs - (vsync - fit.meanVsync) * periodNs),
  );
}

export function squaredResidualsNs2(points: readonly Point[], fit: LineFit): number {
  return distancesNs(points, fit).reduce((total, distanceNs) => total + distanceNs ** 2, 0);
}

/** Drops the point furthest from the line, and again, for as long as that one is an outlier. */
export function withoutOutliers(points: readonly Point[], tickNs: number): readonly Point[] {
  const distances = distancesNs(points, fitLine(points));
  const deviationNs = Math.max(
    MIN_DEVIATION_NS,
    ROUNDING_JITTER * tickNs,
    DEVIATION_PER_MEDIAN * (quantile(distances, 0.5) ?? 0),
  );
  const furthestNs = Math.max(...distances);
  if (furthestNs <= OUTLIER_DEVIATIONS * deviationNs) return points;
  const furthest = distances.indexOf(furthestNs);
  return withoutOutliers(
    points.filter((_, index) => index !== furthest),
    tickNs,
  );
}

/** The fit that the points of both would have given together. */
export function joinFits(a: LineFit, b: LineFit): LineFit {
  const count = a.count + b.count;
  const vsyncs = b.meanVsync - a.meanVsync;
  const durationNs = b.meanTimeNs - a.meanTimeNs;
  const weight = (a.count * b.count) / count;
  return {
    count,
    meanVsync: a.meanVsync + (vsyncs * b.count) / count,
    meanTimeNs: a.meanTimeNs + (durationNs * b.count) / count,
    spread: a.spread + b.spread + weight * vsyncs * vsyncs,
    productNs: a.productNs + b.productNs + weight * vsyncs * durationNs,
  };
}
