import { mean, quantile, steps, sum } from '../base/statistics.js';

/** The typical interval is taken from this few, so that it is the rate at the start if the rate soon changes. */
const TYPICAL_OF_FIRST = 15;
/** A series that shows only every fourth vsync is the sparsest we look for. */
const MAX_STRIDE = 4;
/** An interval this close to a whole number of periods fits; a tenth of all random ones would. */
const FIT_PERIODS = 0.05;
/** Noisy intervals fit within this many periods instead, but then this share of them must. */
const LOOSE_FIT = { periods: 0.15, share: 0.85 };
/** Over longer gaps the error of a rough period adds up to more than the tolerance. */
const MAX_GAP_INTERVALS = 8;
/** Skipped vsyncs come and go. If odd intervals start only once, the rate has changed. */
const MIN_ALTERNATIONS = 3;
/** Rounded intervals fit too many grids with a period of fewer ticks than this. */
const MIN_FINER_PERIOD_TICKS = 5;
/** Intervals miss a grid for good if they are this many times further from it than from each other. */
const MAX_MISFIT_RATIO = 3;

/** A candidate period, and which intervals are whole multiples of it. */
class Grid {
  constructor(
    readonly periodNs: number,
    private readonly tickNs: number,
    private readonly tolerance = FIT_PERIODS,
  ) {}

  distanceNs(intervalNs: number): number {
    return Math.abs(intervalNs - Math.round(intervalNs / this.periodNs) * this.periodNs);
  }

  fits(intervalNs: number): boolean {
    return (
      intervalNs > this.periodNs / 2 &&
      this.distanceNs(intervalNs) < this.tolerance * this.periodNs + this.tickNs
    );
  }

  /** How often the intervals change between fitting and not. */
  alternations(intervalsNs: readonly number[]): number {
    return steps(intervalsNs.map((intervalNs) => Number(this.fits(intervalNs)))).filter(Boolean).length;
  }
}

function coarsestGrid(intervalsNs: readonly number[], typicalNs: number, tickNs: number): Grid {
  let grid = new Grid(typicalNs, tickNs);
  for (
    let stride = 2;
    stride <= MAX_STRIDE && typicalNs / stride >= MIN_FINER_PERIOD_TICKS * tickNs;
    stride++
  ) {
    const finer = new Grid(typicalNs / stride, tickNs);
    const before = grid.alternations(intervalsNs);
    const misfits = intervalsNs.filter((intervalNs) => !finer.fits(intervalNs)).length;
    const isBetter = before >= MIN_ALTERNATIONS && finer.alternations(intervalsNs) * 4 <= before;
    if (isBetter && misfits * 4 < intervalsNs.length) grid = finer;
  }
  return grid;
}

/** The grid of the shortest intervals, if nearly all lie close to it. */
function looseGrid(intervalsNs: readonly number[], tickNs: number): Grid | undefined {
  const shortNs = quantile(intervalsNs, 0.1) ?? 0;
  const grid = new Grid(
    mean(intervalsNs.filter((ns) => Math.round(ns / shortNs) === 1)),
    tickNs,
    LOOSE_FIT.periods,
  );
  return intervalsNs.filter((ns) => grid.fits(ns)).length >= LOOSE_FIT.share * intervalsNs.length
    ? grid
    : undefined;
}

/** Two intervals that take turns lie near some grid by accident, but further from it than their noise explains. */
function isNearMiss(intervalsNs: readonly number[], grid: Grid, tickNs: number): boolean {
  const noiseNs = quantile(
    intervalsNs.slice(2).map((ns, i) => Math.abs(ns - (intervalsNs[i] ?? 0))),
    0.75,
  );
  const misfitNs =
    quantile(
      intervalsNs.map((ns) => grid.distanceNs(ns)),
      0.5,
    ) ?? 0;
  return noiseNs !== undefined && misfitNs > MAX_MISFIT_RATIO * (noiseNs + tickNs);
}

/**
 * Stands in for the nominal period, which the model starts from, where neither the file nor the user gives one.
 * Intervals of 33, 33, 50, 33, 50 ms give 16.7 ms: the longest period of which they are all multiples.
 */
export function guessPeriodNs(timesNs: readonly number[], tickNs = 0): number | undefined {
  const allNs = steps(timesNs).filter(Boolean);
  const typicalNs = quantile(allNs.slice(0, TYPICAL_OF_FIRST), 0.5);
  if (typicalNs === undefined) return undefined;
  const intervalsNs = allNs.filter((intervalNs) => intervalNs < MAX_GAP_INTERVALS * typicalNs);

  const tight = coarsestGrid(intervalsNs, typicalNs, tickNs);
  const isRagged = tight.alternations(intervalsNs) * 3 > intervalsNs.length;
  const grid = isRagged ? looseGrid(intervalsNs, tickNs) : tight;
  if (grid) {
    const fittingNs = intervalsNs.filter((intervalNs) => grid.fits(intervalNs));
    const periodNs =
      sum(fittingNs) / sum(fittingNs.map((intervalNs) => Math.round(intervalNs / grid.periodNs)));
    if (!isNearMiss(fittingNs, new Grid(periodNs, tickNs), tickNs)) return periodNs;
  }
  // No grid fits. Neighbours are averaged, because a late sample lengthens one interval and shortens the next.
  const pairsNs = intervalsNs.slice(1).map((intervalNs, i) => (intervalNs + (intervalsNs[i] ?? 0)) / 2);
  return quantile(pairsNs, 0.5);
}
