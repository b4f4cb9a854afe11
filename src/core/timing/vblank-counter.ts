// There are three witnesses to a display's rate: its mode, its timestamps and its vblank counter. Any one can be
// wrong, so two that agree outvote the third. With a 60 Hz mode:
//
//   gap between samples   counter   verdict
//   16.7 ms               +2        mode and timestamps agree: one vsync has passed
//   33.3 ms               +1        timestamps and counter agree: the panel runs at 30 Hz
//   500 ms, unwatched     +1        many counters stop with the interrupt: 30 have passed, but take one more sample
import { SECOND } from '../../base/units.js';

/** A new phase can shift a sample by half a period, and the counter still be right. */
const COUNT_TOLERANCE = 0.75;
/** A gap this close to a whole number of periods agrees with the mode. */
const WHOLE_TOLERANCE = 0.1;
/** No panel slows down to under 10 Hz within one mode, so a counter that says so has stopped. */
const MAX_PERIOD_NS = SECOND / 10;

/** Numbers the vblanks of one display, by the driver's counter wherever that can be believed. */
export class VblankCounter {
  /** The counter was overruled across a gap, which could hide a change of rate. The very next vblank would show it. */
  needsNextVblank = false;
  private number = 0;
  private lastTimeNs = Number.NaN;
  private lastSequence = 0;

  /**
   * Returns the vblank's number. `lockedPeriodNs` is the model's period if it has a lock, and `unwatchedNs` the time
   * since the last sample for which no vblank was asked for.
   */
  count(
    timeNs: number,
    sequence: number,
    modePeriodNs: number,
    lockedPeriodNs = modePeriodNs,
    unwatchedNs = 0,
  ): number {
    const gapNs = timeNs - this.lastTimeNs;
    const counted = sequence - this.lastSequence;
    const elapsed = gapNs / lockedPeriodNs;
    const whole = Math.max(1, Math.round(elapsed));
    this.lastTimeNs = timeNs;
    this.lastSequence = sequence;

    const isBorneOut =
      Math.abs(counted - elapsed) < COUNT_TOLERANCE ||
      Math.abs(counted - gapNs / modePeriodNs) < COUNT_TOLERANCE;
    const mayHaveStopped = unwatchedNs > lockedPeriodNs / 2 || gapNs / counted > MAX_PERIOD_NS;
    const runsAhead = counted > whole && Math.abs(elapsed - whole) < WHOLE_TOLERANCE;
    const isOverruled = counted < 1 || (!isBorneOut && (mayHaveStopped || runsAhead));
    this.needsNextVblank = isOverruled && whole > 1;
    this.number = Number.isNaN(gapNs) ? sequence : this.number + (isOverruled ? whole : counted);
    return this.number;
  }
}
