import { type GridSearch, MAX_CONSECUTIVE_STEPS } from './grid-search.js';
import { HISTORY_SIZE } from './sample-history.js';

/**
 * What proves a period. A game on a variable-refresh panel can pass for a jittery display for a while,
 * so the more jitter (as a fraction of the period), the more samples it takes, and the clearer it must
 * be that the errors do not add up. Longest first, as the longest fit makes the best start.
 */
const PROOFS = [
  { samples: HISTORY_SIZE, jitter: 0.1, whiteness: 1.4 },
  { samples: 32, jitter: 0.005, whiteness: 0 },
  { samples: 16, jitter: 0.01, whiteness: 1.4 },
  { samples: 6, jitter: 0.003, whiteness: 0 },
];
/** A proof must last this many ticks of the clock, so that rounding moves its period by no more than 1%. */
const MIN_PROOF_TICKS = 100;
/** A lock is given up only well beyond what won it, so that a borderline display does not flap. */
const DISPROOF = { jitter: 0.01, whiteness: 0.6 };

/** Whether `minSamples` or more of the newest samples prove a period. If so, `grid` holds it. */
export function findProof(grid: GridSearch, minSamples: number, expectedNs: number): boolean {
  for (const { samples, jitter, whiteness } of PROOFS) {
    if (samples < minSamples || !grid.search(samples, expectedNs)) continue;
    if (samples * grid.fit.line.periodNs < MIN_PROOF_TICKS * grid.tickNs) continue;
    if (grid.relativeJitter <= jitter && grid.whiteness >= whiteness) return true;
  }
  return false;
}

/** Whether a full history shows that the display has no period. */
export function findDisproof(grid: GridSearch, expectedNs: number): boolean {
  if (!grid.search(HISTORY_SIZE, expectedNs)) return true;
  return grid.relativeJitter > DISPROOF.jitter && grid.whiteness < DISPROOF.whiteness;
}

/** A variable display may rest at one rate for some frames; only this many count as a return to it. */
const RETURN_SAMPLES = 32;
/** With more jitter than this, a variable display passes for periodic now and then. It must do so twice running. */
const CLEAR_JITTER = 0.005;
/** A variable display is searched for a period only at every so many samples, to save time. */
const SEARCH_INTERVAL = 4;
/** This many probes on one grid, within this fraction of its period, are worth a burst. */
const HINT = { samples: 5, jitter: 0.03 };
/** Each fruitless burst doubles the probes to sit out before the next, from the first number to the second. */
const REST_PROBES = { least: 8, most: 128 };

/** Watches a variable display for the return of a period. Sparse probes can only ask for a burst. */
export class VariableWatch {
  private readonly grid: GridSearch;
  private consecutive = 0;
  private burstLeft = 0;
  /** Samples to go until a doubtful proof can be repeated on none of its own. */
  private repeatIn: number | undefined;
  private restLeft = 0;
  private nextRest = REST_PROBES.least;

  constructor(grid: GridSearch) {
    this.grid = grid;
  }

  get wantsBurst(): boolean {
    return this.burstLeft > 0;
  }

  reset(): void {
    this.consecutive = 0;
    this.burstLeft = 0;
    this.repeatIn = undefined;
    this.restLeft = 0;
    this.nextRest = REST_PROBES.least;
  }

  /** Notes a sample `steps` vsyncs after the last, and says whether the grid now holds a proven period. */
  observe(steps: number, expectedNs: number): boolean {
    const isProbe = steps > MAX_CONSECUTIVE_STEPS;
    this.consecutive = isProbe ? 1 : this.consecutive + 1;
    if (this.wantsBurst) this.burstLeft--;
    else if (isProbe) this.considerBurst(expectedNs);
    if (this.repeatIn !== undefined) this.repeatIn = isProbe ? undefined : this.repeatIn - 1;

    if (this.consecutive < 2 * SEARCH_INTERVAL || this.consecutive % SEARCH_INTERVAL !== 0) return false;
    if (!this.grid.search(2 * SEARCH_INTERVAL, expectedNs)) {
      this.burstLeft = 0;
      this.repeatIn = undefined;
      return false;
    }
    return this.consecutive >= RETURN_SAMPLES && this.hasReturned(expectedNs);
  }

  private hasReturned(expectedNs: number): boolean {
    const isRepeatDue = this.repeatIn === 0;
    if (isRepeatDue) this.repeatIn = undefined;
    if (!findProof(this.grid, RETURN_SAMPLES, expectedNs)) return false;
    if (isRepeatDue || this.grid.relativeJitter <= CLEAR_JITTER) return true;
    if (this.repeatIn === undefined) {
      this.repeatIn = HISTORY_SIZE;
      this.burstLeft = HISTORY_SIZE;
    }
    return false;
  }

  private considerBurst(expectedNs: number): void {
    if (this.restLeft > 0) {
      this.restLeft--;
    } else if (this.grid.search(HINT.samples, expectedNs) && this.grid.relativeJitter < HINT.jitter) {
      this.burstLeft = HISTORY_SIZE + 2 * SEARCH_INTERVAL;
      this.restLeft = this.nextRest;
      this.nextRest = Math.min(2 * this.nextRest, REST_PROBES.most);
    }
  }
}
