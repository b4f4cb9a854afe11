// The resolution of the clock behind a file's times.
import { mean, steps } from '../base/statistics.js';
import { MS } from '../base/units.js';
import { MIN_PERIOD_TICKS } from '../core/timing/model/grid-search.js';

/** Times that are rounder than this, though written with more digits, are exact: 50 Hz is 20 ms. */
const MAX_HIDDEN_TICK_NS = MS;
/** A time that went through floating point is off its tick by up to this fraction of one. */
const FLOAT_ERROR_TICKS = 0.001;
/** The longest steps may be gaps, so only this share of them counts towards the usual one. */
const USUAL_STEPS = 0.75;

/** The tick that the digits are written to, or a coarser one, as when milliseconds are written as nanoseconds. */
export function findTickNs(timesNs: readonly number[], writtenTickNs: number): number {
  const stepsNs = steps(timesNs).filter(Boolean);
  if (stepsNs.length === 0) return writtenTickNs;
  const isWhole = (ticks: number): boolean => Math.abs(ticks - Math.round(ticks)) <= FLOAT_ERROR_TICKS;
  let tickNs = MAX_HIDDEN_TICK_NS;
  while (tickNs > 1 && !stepsNs.every((stepNs) => isWhole(stepNs / tickNs))) tickNs /= 10;
  return Math.max(tickNs, writtenTickNs);
}

/** Steps of 10, 20, 20, 10, 20 ms are 60 Hz on a coarse clock, and just as well 100 Hz with skipped frames. */
export function isTooCoarse(timesNs: readonly number[], tickNs: number): boolean {
  if (tickNs < MS || timesNs.length < 3) return false;
  const ticks = steps(timesNs)
    .map((stepNs) => Math.round(stepNs / tickNs))
    .sort((a, b) => a - b);
  const usualTicks = mean(ticks.slice(0, Math.ceil(ticks.length * USUAL_STEPS)));
  const showsRounding = ticks[0] === 0 || steps(ticks).includes(1);
  return usualTicks < MIN_PERIOD_TICKS && showsRounding;
}
