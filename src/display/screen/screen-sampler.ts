// Decides when to look at the screens. A look shows only which buffer is on screen, and buffers take turns, so two
// looks that find the same one prove nothing. To look at every frame would cost too much. Three kinds of look share
// a budget instead:
//
// - Routine looks come twice a second. They see every picture that stays longer than that, and some of the others.
// - A search settles whether a picture that seems still really is. At 60 Hz it looks after 10, 20, 36, 65, 117 ms
//   and so on. Say that pictures stay for 50 ms, and the next one comes 40 ms into the search. It is then there from
//   40 to 90 ms, and the look at 65 ms finds it. This holds at any steady rate and with any number of buffers:
//   a picture that comes at t stays until 2t at least, and each look is less than twice as late as the one before.
// - A measurement of the rate takes some 25 close looks. One starts whenever the budget allows.
import type { TimeKeeper, Timer } from '../../base/time-keeper.js';
import { MS, SECOND } from '../../base/units.js';
import type { PictureTracker } from './picture-tracker.js';
import { FAST_GAP_PERIODS } from './rate-measurement.js';

/** Eight wake-ups a second, for all screens together. */
const WAKE_UP_COST_NS = SECOND / 8;
const ROUTINE_GAP_NS = 600 * MS;
/** Routine gaps are up to this share shorter, so that they cannot keep step with the buffers. */
const ROUTINE_GAP_SPREAD = 0.3;
/** Its multiples spread more evenly than random numbers do. */
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;
/** A picture that changes every second is never searched for. */
const SEARCH_AFTER_NS = 1100 * MS;
/** Each gap of a search is this share of the time that it has taken. */
const SEARCH_GROWTH = 0.8;
/** Searches start this far apart. So two come before a screen counts as frozen, in case late timers spoil one. */
const SEARCH_DISTANCE_NS = 1300 * MS;

export interface ScreenReader {
  /** Names the picture on screen, unless it cannot be seen. `slept` tells that it had to wait for a commit. */
  look(): { readonly picture: string | undefined; readonly slept: boolean };
}

export interface SampledScreen {
  readonly periodNs: number;
  readonly tracker: PictureTracker;
  readonly reader: ScreenReader;
}

export class ScreenSampler {
  private screens: readonly SampledScreen[] = [];
  private readonly timer: Timer;
  private rounds = 0;
  private searchStartNs = -Infinity;
  /** The time by which the budget will have paid for all wake-ups so far. */
  private paidUpNs = -Infinity;

  constructor(private readonly time: TimeKeeper) {
    this.timer = time.createTimer(() => this.lookAtAll());
  }

  /** With no screens it never wakes. */
  setScreens(screens: readonly SampledScreen[]): void {
    if (screens.length === 0) this.timer.cancel();
    else if (this.screens.length === 0) this.timer.armAt(this.time.now() + this.routineGapNs() / 2);
    this.screens = screens;
  }

  private lookAtAll(): void {
    const startNs = this.time.now();
    const mayMeasure = startNs >= this.paidUpNs;
    this.paidUpNs = Math.max(this.paidUpNs, startNs) + WAKE_UP_COST_NS;
    for (const screen of this.screens) {
      this.lookAt(screen);
      if (mayMeasure) screen.tracker.measure(screen.periodNs);
    }
    this.rounds++;
    const measurementGapsNs = this.screens.map(({ tracker }) => tracker.gapNs);
    this.timer.armAt(
      startNs + Math.min(this.routineGapNs(), this.searchGapNs(startNs), ...measurementGapsNs),
    );
  }

  private lookAt({ reader, tracker }: SampledScreen): void {
    const startNs = this.time.now();
    const { picture, slept } = reader.look();
    const endNs = this.time.now();
    if (slept) this.paidUpNs += WAKE_UP_COST_NS;
    if (picture === undefined) tracker.interrupt();
    else tracker.add({ timeNs: endNs, waitedNs: slept ? endNs - startNs : 0 }, picture);
  }

  private routineGapNs(): number {
    return ROUTINE_GAP_NS * (1 - ROUTINE_GAP_SPREAD * ((this.rounds * GOLDEN_RATIO) % 1));
  }

  /** Starts a search if one is due. It ends when each screen has changed, or its gaps outgrow the routine ones. */
  private searchGapNs(nowNs: number): number {
    const live = this.screens.filter(({ tracker }) => tracker.live);
    const stillSinceNs = Math.min(...live.map(({ tracker }) => tracker.changedNs));
    const nextStartNs = Math.max(stillSinceNs + SEARCH_AFTER_NS, this.searchStartNs + SEARCH_DISTANCE_NS);
    if (nowNs >= nextStartNs) this.searchStartNs = nowNs;
    else if (stillSinceNs >= this.searchStartNs) return nextStartNs - nowNs;
    const fastGapNs = FAST_GAP_PERIODS * Math.min(...live.map(({ periodNs }) => periodNs));
    return Math.max(fastGapNs, SEARCH_GROWTH * (nowNs - this.searchStartNs));
  }
}
