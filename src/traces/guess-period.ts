import { quantile, steps } from '../base/statistics.js';

/** The typical interval is taken from this few, so that it is the rate at the start if the rate soon changes. */
const TYPICAL_OF_FIRST = 15;
/** A series that shows only every fourth vsync is the sparsest we look for. */
const MAX_STRIDE = 4;
/** An interval this close to a whole number of periods fits; a tenth of all random ones would. */
const FIT_PERIODS = 0.05;
/** Over longer gaps the error of a rough period adds up to more than the tolerance. */
const MAX_GAP_INTERVALS = 8;
/** Skipped vsyncs come and go. If odd intervals start only once, the rate has changed. */
const MIN_ALTERNATIONS = 3;

function fits(intervalNs: number, periodNs: number): boolean {
  const periods = intervalNs / periodNs;
  return periods > 0.5 && Math.abs(periods - Math.round(periods)) < FIT_PERIODS;
}

/** How often the intervals change between fitting and not. */
function alternations(intervalsNs: readonly number[], periodNs: number): number {
  return steps(intervalsNs.map((intervalNs) => Number(fits(intervalNs, periodNs)))).filter(Boolean).length;
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/**
 * Stands in for the nominal period, which the model starts from, where neither the file nor the user gives one.
 * Intervals of 33, 33, 50, 33, 50 ms give 16.7 ms: the longest period of which they are all multiples.
 */
export function guessPeriodNs(timesNs: readonly number[]): number | undefined {
  const allNs = steps(timesNs).filter(Boolean);
  const typicalNs = quantile(allNs.slice(0, TYPICAL_OF_FIRST), 0.5);
  if (typicalNs === undefined) return undefined;
  const intervalsNs = allNs.filter((intervalNs) => intervalNs < MAX_GAP_INTERVALS * typicalNs);

  let periodNs = typicalNs;
  for (let stride = 2; stride <= MAX_STRIDE; stride++) {
    const before = alternations(intervalsNs, periodNs);
    if (before >= MIN_ALTERNATIONS && alternations(intervalsNs, typicalNs / stride) * 4 <= before) {
      const misfits = intervalsNs.filter((intervalNs) => !fits(intervalNs, typicalNs / stride));
      if (misfits.length * 4 < intervalsNs.length) periodNs = typicalNs / stride;
    }
  }

  if (alternations(intervalsNs, periodNs) * 3 > intervalsNs.length) {
    // No grid fits. Neighbours are averaged, because a late sample lengthens one interval and shortens the next.
    const pairsNs = intervalsNs.slice(1).map((intervalNs, i) => (intervalNs + (intervalsNs[i] ?? 0)) / 2);
    return quantile(pairsNs, 0.5);
  }
  const fittingNs = intervalsNs.filter((intervalNs) => fits(intervalNs, periodNs));
  return sum(fittingNs) / sum(fittingNs.map((intervalNs) => Math.round(intervalNs / periodNs)));
}
