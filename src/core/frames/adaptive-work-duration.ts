import { MS, SECOND, US } from '../../base/units.js';

/** The share of frames that may overrun. Spikes rarer than this are not worth latency on every frame. */
const TOLERATED_MISSES = 0.008;
/** Frames remembered: enough to tell a spike in 200 frames from one in 100. */
const WINDOW_FRAMES = 2048;
/** Until this many frames are in, the client gets the whole maximum. */
const MIN_FRAMES = 8;
/** What is left of a spike's excess after each frame. Slow frames come in runs, mostly short ones. */
const PEAK_DECAY = 0.9;
/** Room for a late wake-up and for the frame's hand-over. */
const MARGIN_NS = 500 * US;

/** The histogram's buckets are 4% wide and span all plausible frame times. */
const MIN_NS = 0.1 * MS;
const MAX_NS = 1 * SECOND;
const BUCKET_RATIO = 1.04;

/**
 * Learns how late a client can be woken. The duration is the larger of two figures, plus a margin:
 * a high quantile of recent frames, which covers spikes once they are frequent, and a decaying peak,
 * which rises to any slow frame at once.
 */
export class AdaptiveWorkDuration {
  private readonly recentBuckets = new Uint8Array(WINDOW_FRAMES);
  private readonly histogram = new Uint16Array(bucketOf(MAX_NS) + 1);
  private frames = 0;
  private quantileBucket = 0;
  private framesAboveQuantile = 0;
  private peakNs = 0;

  /** `workNs` runs from a frame's planned wake-up to its finish. */
  record(workNs: number): void {
    if (!(workNs >= 0)) return;
    const boundedNs = Math.min(workNs, MAX_NS);
    const slot = this.frames % WINDOW_FRAMES;
    if (this.frames >= WINDOW_FRAMES) this.tally(this.recentBuckets[slot] ?? 0, -1);
    const bucket = bucketOf(boundedNs);
    this.recentBuckets[slot] = bucket;
    this.tally(bucket, 1);
    this.frames++;
    this.moveQuantile();

    const quantileNs = MIN_NS * BUCKET_RATIO ** this.quantileBucket;
    this.peakNs = Math.max(boundedNs, quantileNs + Math.max(0, this.peakNs - quantileNs) * PEAK_DECAY);
  }

  durationNs(maxNs: number): number {
    return this.frames < MIN_FRAMES ? maxNs : Math.min(maxNs, Math.round(this.peakNs + MARGIN_NS));
  }

  private tally(bucket: number, change: number): void {
    this.histogram[bucket] = this.framesIn(bucket) + change;
    if (bucket > this.quantileBucket) this.framesAboveQuantile += change;
  }

  /** Finds the lowest bucket with no more than the tolerated share of frames above it. */
  private moveQuantile(): void {
    // While the window fills, a few spikes say little about their rate, so a larger share is tolerated.
    const tolerated = Math.sqrt(Math.min(this.frames, WINDOW_FRAMES) * WINDOW_FRAMES) * TOLERATED_MISSES;
    while (this.framesAboveQuantile > tolerated) {
      this.framesAboveQuantile -= this.framesIn(++this.quantileBucket);
    }
    while (this.framesAboveQuantile + this.framesIn(this.quantileBucket) <= tolerated) {
      this.framesAboveQuantile += this.framesIn(this.quantileBucket--);
    }
  }

  private framesIn(bucket: number): number {
    return this.histogram[bucket] ?? 0;
  }
}

function bucketOf(workNs: number): number {
  return Math.max(0, Math.ceil(Math.log(workNs / MIN_NS) / Math.log(BUCKET_RATIO)));
}
