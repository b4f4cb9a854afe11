import { SECOND } from '../../base/units.js';
import type { ScreenStatus } from '../../protocol/status.js';
import { type Look, RateMeasurement, rateOf, type Tally } from './rate-measurement.js';

/** A picture that has not been replaced for this long is frozen. */
const FROZEN_AFTER_NS = 3 * SECOND;
/**
 * The framebuffer also changes when a program takes the screen over, though it may then draw into that one buffer
 * for ever. So it takes this many changes to show that something flips. A clock that shows minutes is in time.
 */
const CHANGES_TO_PROVE_FLIPS = 3;
const TIME_TO_PROVE_FLIPS_NS = 150 * SECOND;

/** What the looks at one screen have shown. A picture is known only by a name that differs from the one before. */
export class PictureTracker {
  /** When a look last found another picture, or else the first one. */
  changedNs = 0;
  private picture: string | undefined;
  private lookedNs = 0;
  private recentChangesNs: number[] = [];
  private hasFlipped = false;
  /** How long the previous picture seemed to stay. It stands in for a rate that has not been measured yet. */
  private lastStayNs = Infinity;
  private measured: Tally | undefined;
  private measurement: RateMeasurement | undefined;

  /** Whether the latest look saw a picture, and one that has not stayed long enough to be frozen. */
  get live(): boolean {
    return this.picture !== undefined && this.lookedNs - this.changedNs < FROZEN_AFTER_NS;
  }

  /** How soon its measurement, if it has one, needs the next look. */
  get gapNs(): number {
    return this.measurement?.gapNs ?? Infinity;
  }

  describe(nowNs: number): Omit<ScreenStatus, 'name'> {
    if (!this.hasFlipped || this.picture === undefined)
      return { state: 'unknown', updateRateHz: null, unchangedNs: null };
    const unchangedNs = Math.round(nowNs - this.changedNs);
    if (!this.live) return { state: 'frozen', updateRateHz: 0, unchangedNs };
    const tally = this.measured ?? this.measurement?.result ?? { changes: 1, spanNs: this.lastStayNs };
    return { state: 'updating', updateRateHz: rateOf(tally), unchangedNs };
  }

  /** Starts to measure the rate from the latest look, unless that is under way or there is nothing to measure. */
  measure(periodNs: number): void {
    if (this.live) this.measurement ??= new RateMeasurement(this.lookedNs, periodNs, this.measured);
  }

  add(look: Look, picture: string): void {
    const changed = this.picture !== undefined && picture !== this.picture;
    if (changed) this.noteChange(look.timeNs);
    if (picture !== this.picture) this.changedNs = look.timeNs;
    this.picture = picture;
    this.lookedNs = look.timeNs;

    this.measurement?.add(look, changed);
    if (!this.live) {
      this.forgetRate();
    } else if (this.measurement?.done) {
      this.measured = this.measurement.result;
      this.measurement = undefined;
    }
  }

  /** The screen cannot be seen for now. That it has flipped is kept, so one that comes back frozen is told as such. */
  interrupt(): void {
    this.picture = undefined;
    this.recentChangesNs = [];
    this.forgetRate();
  }

  private noteChange(nowNs: number): void {
    this.lastStayNs = nowNs - this.changedNs;
    if (this.hasFlipped) return;
    this.recentChangesNs = [...this.recentChangesNs, nowNs].filter(
      (ns) => nowNs - ns < TIME_TO_PROVE_FLIPS_NS,
    );
    this.hasFlipped = this.recentChangesNs.length >= CHANGES_TO_PROVE_FLIPS;
  }

  private forgetRate(): void {
    this.measured = this.measurement = undefined;
    this.lastStayNs = Infinity;
  }
}
