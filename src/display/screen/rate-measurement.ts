import { SECOND } from '../../base/units.js';

/** Looks this many periods apart miss no picture, even if its commit comes a little early or our timer late. */
export const FAST_GAP_PERIODS = 0.6;
/** A picture that stays longer needs fewer looks. This many still time its change to a third of its stay. */
const LOOKS_PER_PICTURE = 3;
/** Each end of a measurement is uncertain by one gap between looks. At these lengths, that is about 5%. */
const MIN_CHANGES = 6;
const MIN_SPAN_PERIODS = 14;
/** A result within this share of the previous one is taken for the same rate, and averaged with it. */
const SAME_RATE_SHARE = 0.1;
/** A hiccup weighs heavily in so short a time, so a result that holds one may differ by more. */
const SAME_RATE_SHARE_WITH_HICCUP = 0.35;
const PREVIOUS_WEIGHT = 0.6;
/** Any other result has to stand alone, so it is measured for this many times as long. */
const NEW_RATE_LENGTH = 1.6;
/** A slow picture is measured less exactly, so that the result is still recent. */
const MAX_SPAN_NS = 3 * SECOND;
/** On an overloaded machine few looks come on time, and a measurement might otherwise never end. */
const MAX_LOOKS = 60;
/** A blocking commit holds a look up until its vblank. Waiting this much of a period for one hides no picture. */
const HARMLESS_WAIT_PERIODS = 0.75;

/** So many changes in so much time. */
export interface Tally {
  readonly changes: number;
  readonly spanNs: number;
}

export const rateOf = ({ changes, spanNs }: Tally): number => (changes * SECOND) / spanNs;

export interface Look {
  /** When it returned. */
  readonly timeNs: number;
  /** For how long a commit held it up. */
  readonly waitedNs: number;
}

/**
 * Times a few consecutive pictures, with looks so close together that none can come and go between two.
 * It counts from one change to another, so it does not matter where in a picture's stay it starts or ends.
 */
export class RateMeasurement {
  private changes = 0;
  private spanNs = 0;
  private looks = 0;
  private lastLookNs: number;
  private stillSinceNs: number;
  /** Absent until the first change, and again after a late look, which may have missed one. */
  private lastChangeNs: number | undefined;
  private shortestStayNs: number | undefined;
  private longestStayNs = 0;

  constructor(
    startNs: number,
    private readonly periodNs: number,
    private readonly previous: Tally | undefined,
  ) {
    this.lastLookNs = this.stillSinceNs = startNs;
  }

  /** How soon it needs the next look. */
  get gapNs(): number {
    const stayNs = Math.max(this.shortestStayNs ?? 0, this.lastLookNs - this.stillSinceNs);
    return Math.max(FAST_GAP_PERIODS * this.periodNs, stayNs / LOOKS_PER_PICTURE);
  }

  get done(): boolean {
    if (this.looks >= MAX_LOOKS || this.spanNs >= MAX_SPAN_NS) return true;
    const length = Math.min(this.changes / MIN_CHANGES, this.spanNs / (MIN_SPAN_PERIODS * this.periodNs));
    return length >= (this.confirmed === undefined ? NEW_RATE_LENGTH : 1);
  }

  /** The best figure so far. */
  get result(): Tally | undefined {
    if (this.changes === 0) return this.previous;
    const { changes, spanNs } = this.confirmed ?? { changes: 0, spanNs: 0 };
    return {
      changes: this.changes + PREVIOUS_WEIGHT * changes,
      spanNs: this.spanNs + PREVIOUS_WEIGHT * spanNs,
    };
  }

  add(look: Look, changed: boolean): void {
    const late = this.isLate(look);
    const changeNs = (this.lastLookNs + look.timeNs) / 2;
    this.looks++;
    this.lastLookNs = look.timeNs;
    if (changed) this.stillSinceNs = look.timeNs;
    if (late) this.lastChangeNs = undefined;
    else if (changed) this.addChange(changeNs);
  }

  private addChange(changeNs: number): void {
    if (this.lastChangeNs !== undefined) {
      const stayNs = changeNs - this.lastChangeNs;
      this.changes++;
      this.spanNs += stayNs;
      this.shortestStayNs = Math.min(this.shortestStayNs ?? stayNs, stayNs);
      this.longestStayNs = Math.max(this.longestStayNs, stayNs);
    }
    this.lastChangeNs = changeNs;
  }

  /** Whether it came so long after it was due that a whole picture may have gone unseen. */
  private isLate({ timeNs, waitedNs }: Look): boolean {
    const harmlessNs = Math.min(waitedNs, HARMLESS_WAIT_PERIODS * this.periodNs);
    const safeGapNs = Math.max(this.periodNs, 1.5 * this.gapNs, 0.75 * (this.shortestStayNs ?? 0));
    return timeNs - this.lastLookNs - harmlessNs > safeGapNs;
  }

  /** The previous result, if this measurement agrees with it. */
  private get confirmed(): Tally | undefined {
    if (this.previous === undefined) return undefined;
    const ratio = rateOf({ changes: this.changes, spanNs: this.spanNs }) / rateOf(this.previous);
    const hasHiccup =
      this.longestStayNs > (1.5 * this.spanNs) / this.changes + FAST_GAP_PERIODS * this.periodNs;
    const share = hasHiccup ? SAME_RATE_SHARE_WITH_HICCUP : SAME_RATE_SHARE;
    return Math.abs(ratio - 1) <= share ? this.previous : undefined;
  }
}
