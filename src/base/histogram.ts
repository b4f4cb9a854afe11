import { US } from './units.js';

/** Upper bounds, from the noise of a good timestamp to a whole frame and more. */
export const BUCKET_BOUNDS_NS = [1, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000, 50_000].map(
  (us) => us * US,
);
/** Some seconds of frames: enough for a page that asks once a second. */
const RECENT_VALUES = 512;

export interface HistogramSnapshot {
  /** One count for each bound, not cumulative, and a last one for all above. */
  readonly counts: readonly number[];
  readonly sumNs: number;
}

/** Oldest first. */
export interface RecentValues {
  readonly timesNs: readonly number[];
  readonly valuesNs: readonly number[];
}

/** The distribution of a timing error, and its last values. Recording allocates nothing. */
export class Histogram {
  private readonly counts = new Float64Array(BUCKET_BOUNDS_NS.length + 1);
  private readonly recentTimesNs = new Float64Array(RECENT_VALUES);
  private readonly recentValuesNs = new Float64Array(RECENT_VALUES);
  private sumNs = 0;
  private written = 0;

  /** The buckets take `sizeNs`, which is never negative; the recent values keep the sign. */
  record(timeNs: number, valueNs: number, sizeNs: number): void {
    let bucket = 0;
    while (bucket < BUCKET_BOUNDS_NS.length && sizeNs > (BUCKET_BOUNDS_NS[bucket] as number)) bucket++;
    this.counts[bucket] = (this.counts[bucket] as number) + 1;
    this.sumNs += sizeNs;
    const slot = this.written++ % RECENT_VALUES;
    this.recentTimesNs[slot] = timeNs;
    this.recentValuesNs[slot] = valueNs;
  }

  snapshot(): HistogramSnapshot {
    return { counts: Array.from(this.counts), sumNs: this.sumNs };
  }

  recent(): RecentValues {
    const next = this.written % RECENT_VALUES;
    const inOrder = (ring: Float64Array): number[] => [
      ...(this.written > next ? ring.subarray(next) : []),
      ...ring.subarray(0, next),
    ];
    return { timesNs: inOrder(this.recentTimesNs), valuesNs: inOrder(this.recentValuesNs) };
  }
}
