/** About a bucket for each column of pixels. */
const MAX_BUCKETS = 1024;

interface Bucket {
  readonly startX: number;
  /** Whether a gap lies between this bucket and the one before. */
  readonly followsGap: boolean;
  lowX: number;
  lowY: number;
  highX: number;
  highY: number;
}

/** A null marks a gap, across which no line is drawn. */
type PlotPoint = [x: number, y: number | null];

function include(bucket: Bucket, x: number, y: number): void {
  if (y < bucket.lowY) {
    bucket.lowX = x;
    bucket.lowY = y;
  }
  if (y > bucket.highY) {
    bucket.highX = x;
    bucket.highY = y;
  }
}

/**
 * Thins a curve of any length for plotting. Of each stretch of x it keeps the lowest and the highest point,
 * so that one spike in a day still shows. When the buckets run out, the stretches double and neighbours merge.
 * A gap inside a stretch is too narrow to see.
 */
export class Envelope {
  private buckets: Bucket[] = [];
  private width = 1;
  private lastX: number | undefined;

  /** x must rise. A step of more than `maxStep` is a gap. */
  add(x: number, y: number, maxStep = Number.POSITIVE_INFINITY): void {
    const followsGap = x - (this.lastX ?? x) > maxStep;
    this.lastX = x;
    const newest = this.buckets.at(-1);
    if (newest && this.sharesStretch(newest, x)) include(newest, x, y);
    else this.buckets.push({ startX: x, followsGap, lowX: x, lowY: y, highX: x, highY: y });
    while (this.buckets.length > MAX_BUCKETS) this.widen();
  }

  /** In the order of x. */
  points(): PlotPoint[] {
    const points: PlotPoint[] = [];
    for (const { startX, followsGap, lowX, lowY, highX, highY } of this.buckets) {
      if (followsGap) points.push([((points.at(-1)?.[0] ?? 0) + startX) / 2, null]);
      if (highX < lowX) points.push([highX, highY]);
      points.push([lowX, lowY]);
      if (highX > lowX) points.push([highX, highY]);
    }
    return points;
  }

  private sharesStretch({ startX }: Bucket, x: number): boolean {
    return Math.floor(startX / this.width) === Math.floor(x / this.width);
  }

  private widen(): void {
    this.width *= 2;
    const merged: Bucket[] = [];
    for (const bucket of this.buckets) {
      const previous = merged.at(-1);
      if (previous && this.sharesStretch(previous, bucket.startX)) {
        include(previous, bucket.lowX, bucket.lowY);
        include(previous, bucket.highX, bucket.highY);
      } else {
        merged.push(bucket);
      }
    }
    this.buckets = merged;
  }
}
