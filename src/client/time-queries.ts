// Questions about the display's time that a direct client answers from the shared page, with no system call.
import type { PublishedModel } from '../protocol/model-page.js';
import { type Cadence, countFrom, timeOf } from './cadence.js';

interface Prediction {
  /** One standard deviation of the vsync's time. A whole period while the screen's phase is not known. */
  readonly uncertaintyNs: number;
  /** No display backs the answer: it is off, stalled or gone, or the daemon is down. */
  readonly synthetic: boolean;
}

/** One refresh of the display. */
export interface Vsync extends Prediction {
  /** As in a VsyncEvent. */
  readonly count: number;
  readonly timeNs: bigint;
  /** With its fraction. */
  readonly periodNs: number;
}

/** Where the display is in its scan. It is computed from the vsync times and the mode, not read from hardware. */
export interface Scanline extends Prediction {
  /** From 0, which begins at the vsync, to `totalLines - 1`. */
  readonly line: number;
  readonly visibleLines: number;
  readonly totalLines: number;
  /** The line is past the visible ones. */
  readonly inBlanking: boolean;
}

export function vsyncAtOrAfter(cadence: Cadence, timeNs: bigint): Vsync {
  const { periodNs, uncertaintyNs, synthetic } = cadence;
  const count = countFrom(cadence, timeNs, 1);
  return { count, timeNs: timeOf(cadence, count), periodNs, uncertaintyNs, synthetic };
}

export function scanlineAt(
  cadence: Cadence,
  { visibleLines, totalLines }: Pick<PublishedModel, 'visibleLines' | 'totalLines'>,
  timeNs: bigint,
): Scanline | undefined {
  if (totalLines === 0) return undefined;
  const { periodNs, uncertaintyNs, synthetic } = cadence;
  const sinceVsyncNs = Number(timeNs - timeOf(cadence, countFrom(cadence, timeNs + 1n, 1) - 1));
  const line = Math.min(totalLines - 1, Math.floor((sinceVsyncNs * totalLines) / periodNs));
  return { line, visibleLines, totalLines, inBlanking: line >= visibleLines, uncertaintyNs, synthetic };
}
