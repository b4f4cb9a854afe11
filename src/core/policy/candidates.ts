import { SECOND } from '../../base/units.js';
import type { DisplayMode } from '../timing/display.js';
import { sameRate } from './divisor.js';
import type { RateRange } from './settings.js';

/** Real modes miss their round names: a range that ends at 60 Hz is meant to hold 59.94 and 60.05. */
const RANGE_TOLERANCE = 0.005;

/** A rate that clients could run at: a mode, and how many of its vsyncs each frame takes. */
export interface Candidate {
  readonly mode: DisplayMode;
  readonly renderDivisor: number;
  readonly hz: number;
}

export function modeHz(mode: DisplayMode): number {
  return SECOND / mode.periodNs;
}

export function candidateOf(mode: DisplayMode, renderDivisor: number): Candidate {
  return { mode, renderDivisor, hz: modeHz(mode) / renderDivisor };
}

export function inRange(hz: number, { minHz, maxHz }: RateRange): boolean {
  return hz >= minHz * (1 - RANGE_TOLERANCE) && hz <= maxHz * (1 + RANGE_TOLERANCE);
}

/** 1, 2, 3... for as long as they leave at least `lowestHz`. Always holds 1. */
export function divisorsDownTo(hz: number, lowestHz: number): number[] {
  const length = Math.max(1, Math.floor(hz / (lowestHz * (1 - RANGE_TOLERANCE))));
  return Array.from({ length }, (_, index) => index + 1);
}

/** Slowest first, one for each rate. A slower mode gives a rate for less power; otherwise the earlier stays. */
export function distinctRates(candidates: readonly Candidate[]): Candidate[] {
  const distinct: Candidate[] = [];
  for (const candidate of [...candidates].sort((a, b) => a.renderDivisor - b.renderDivisor)) {
    if (!distinct.some(({ hz }) => sameRate(hz, candidate.hz))) distinct.push(candidate);
  }
  return distinct.sort((a, b) => a.hz - b.hz);
}
