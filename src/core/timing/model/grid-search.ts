import { minJitterNs } from './noise.js';
import { median, Regression } from './regression.js';
import { HISTORY_SIZE, type SampleHistory } from './sample-history.js';

/** With more jitter than this fraction of the period, samples cannot be told from random ones. */
const MAX_JITTER = 0.1;
/** A mode's rate is rounded, but not by more than this fraction. */
const EXPECTED_PERIOD_TOLERANCE = 0.01;
/** A fine enough grid fits anything, so one that needs skipped vsyncs must fit within this fraction. */
const MAX_JITTER_WITH_SKIPS = 0.01;
/** Up to this many skips a sample are too few to help a grid fit. */
const RARE_SKIPS = 0.1;
/** Unnumbered samples more than this many expected periods apart are probes, and their spacing is no period. */
export const MAX_CONSECUTIVE_STEPS = 8;
/** No display is faster or slower than its mode by this factor: that is a broken counter. */
const MAX_PERIOD_RATIO = 2000;
/** Any rounded times fit a grid whose period is shorter than this many ticks of their clock. */
export const MIN_PERIOD_TICKS = 2.5;
/** Rounding alone leaves a jitter of 0.29 ticks on average, and up to this many in a short fit. */
const MAX_ROUNDING_JITTER = 0.36;
/** The whiteness of errors that are independent of each other. */
const WHITE = 2;

/** Finds the regular grid, if any, on which the newest samples lie. It needs no earlier estimate. */
export class GridSearch {
  /** The grid that the last successful search found. */
  readonly fit = new Regression(HISTORY_SIZE);
  /** Whether the counter, and not a guess, numbered the vsyncs of that grid. */
  isCounted = false;
  /** How many samples lie on it. */
  samples = 0;
  private readonly scratch = new Float64Array(HISTORY_SIZE);

  constructor(
    private readonly history: SampleHistory,
    readonly tickNs: number,
  ) {}

  /** The jitter that the clock's rounding does not explain, as a fraction of the period. */
  get relativeJitter(): number {
    const variance = this.fit.jitterNs ** 2 - (MAX_ROUNDING_JITTER * this.tickNs) ** 2;
    return Math.sqrt(Math.max(0, variance)) / this.fit.line.periodNs;
  }

  /** As `Regression.whiteness`. Rounding errors rise in a sawtooth, but they never add up. */
  get whiteness(): number {
    return this.relativeJitter === 0 ? WHITE : this.fit.whiteness;
  }

  /** Searches the newest `count` samples, and says whether they have a grid. */
  search(count: number, expectedNs: number): boolean {
    if (count < 3 || count > this.history.size) return false;
    this.samples = count;
    const countedNs = this.countedPeriodNs(count);
    this.isCounted = countedNs !== undefined;
    if (countedNs !== undefined) {
      const isSane = countedNs < expectedNs * MAX_PERIOD_RATIO && countedNs > expectedNs / MAX_PERIOD_RATIO;
      return isSane && this.tryPeriod(count, countedNs);
    }
    if (this.tryPeriod(count, expectedNs)) {
      if (Math.abs(this.fit.line.periodNs / expectedNs - 1) < EXPECTED_PERIOD_TOLERANCE) return true;
    }

    const { history, scratch } = this;
    for (let age = 1; age < count; age++) scratch[age - 1] = history.timeNs(age - 1) - history.timeNs(age);
    const usualGapNs = median(scratch, count - 1);
    if (usualGapNs > expectedNs * (MAX_CONSECUTIVE_STEPS + 0.5)) return false;
    return this.tryUnexpectedPeriod(count, usualGapNs) || this.tryUnexpectedPeriod(count, usualGapNs / 2);
  }

  private tryUnexpectedPeriod(count: number, periodNs: number): boolean {
    if (periodNs < MIN_PERIOD_TICKS * this.tickNs || !this.tryPeriod(count, periodNs)) return false;
    const skips = -(this.fit.numbers[count - 1] as number) - (count - 1);
    if (skips <= count * RARE_SKIPS) return true;
    return this.relativeJitter < MAX_JITTER_WITH_SKIPS && !this.hasOnlyTwoGaps(count);
  }

  /** Two gaps that take turns, as film's do, fit some grid by accident. */
  private hasOnlyTwoGaps(count: number): boolean {
    const { numbers } = this.fit;
    for (let age = 3; age < count; age++) {
      if ((numbers[age] as number) - (numbers[age - 2] as number) !== numbers[2]) return false;
    }
    return true;
  }

  /** The median time per count of the vblank counter, if enough samples carry it. */
  private countedPeriodNs(count: number): number | undefined {
    const { history, scratch } = this;
    let pairs = 0;
    let later: number | undefined;
    for (let age = 0; age < count; age++) {
      if (Number.isNaN(history.sequence(age))) continue;
      if (later !== undefined && history.sequence(later) > history.sequence(age)) {
        const steps = history.sequence(later) - history.sequence(age);
        scratch[pairs++] = (history.timeNs(later) - history.timeNs(age)) / steps;
      }
      later = age;
    }
    return pairs >= 2 ? median(scratch, pairs) : undefined;
  }

  /** Numbers the samples backwards from the newest, by the counter or else by `periodNs`, and fits them. */
  private tryPeriod(count: number, periodNs: number): boolean {
    const { history, fit } = this;
    let number = 0;
    for (let age = 0; age < count; age++) {
      if (age > 0) {
        const counted = history.sequence(age - 1) - history.sequence(age);
        const guessed = Math.round((history.timeNs(age - 1) - history.timeNs(age)) / periodNs);
        number -= counted > 0 ? counted : Math.max(1, guessed);
      }
      fit.numbers[age] = number;
      fit.timesNs[age] = history.timeNs(age) - history.timeNs(0);
    }
    fit.fit(count, minJitterNs(history.timeNs(0), this.tickNs));
    const isNearGuess = Math.abs(fit.line.periodNs / periodNs - 1) < 0.5;
    return isNearGuess && this.relativeJitter < MAX_JITTER;
  }
}
