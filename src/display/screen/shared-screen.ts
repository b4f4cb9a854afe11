// What the timing thread knows of a screen, for `status`. The figures are in shared memory, so they never wake it.
import { SECOND } from '../../base/units.js';
import type { ScreenState, ScreenStatus } from '../../protocol/status.js';

/** A picture that has not been replaced for this long is frozen. */
export const FROZEN_AFTER_NS = 3 * SECOND;

export interface ScreenReading {
  readonly rateHz: number;
  /** When the picture was last seen to change. */
  readonly changedNs: number;
}

export interface SharedScreen {
  readonly name: string;
  readonly state: 'watched' | 'unwatched' | 'dark' | 'unplugged';
  /** A `ScreenReading`, or NaN where there is none. */
  readonly cells: Float64Array;
}

export function createCells(): Float64Array {
  return new Float64Array(new SharedArrayBuffer(2 * Float64Array.BYTES_PER_ELEMENT)).fill(Number.NaN);
}

export function writeReading(cells: Float64Array, reading: ScreenReading | undefined): void {
  cells.set([reading?.rateHz ?? Number.NaN, reading?.changedNs ?? Number.NaN]);
}

export function describeScreen({ name, state, cells }: SharedScreen, nowNs: number): ScreenStatus {
  const without = (state: ScreenState): ScreenStatus => ({
    name,
    state,
    updateRateHz: null,
    unchangedNs: null,
  });
  if (state !== 'watched') return without(state);
  const [rateHz = Number.NaN, changedNs = Number.NaN] = cells;
  if (Number.isNaN(rateHz + changedNs)) return without('unknown');
  const unchangedNs = Math.max(0, Math.round(nowNs - changedNs));
  return unchangedNs < FROZEN_AFTER_NS
    ? { name, state: 'updating', updateRateHz: rateHz, unchangedNs }
    : { name, state: 'frozen', updateRateHz: 0, unchangedNs };
}
