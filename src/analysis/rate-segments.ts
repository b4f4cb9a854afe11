// Splits a series into segments of one rate, and measures each over its whole length.
//
// The model's period follows the last moments. Here the samples that it accepted are fitted in short blocks
// instead. A block whose period agrees with the current segment joins it; one that does not starts the next.
// A small difference has to last, because some panels swing between two close rates to average a third.
// A jump in phase does not end a segment: the runs on either side get a line each, with one slope between them.
import { type Point, withoutOutliers } from './line-fit.js';
import { type Block, fitBlock, type Joint, Segment } from './segment.js';

/** Enough to measure a period well, and so short that a wandering clock is not taken for jitter. */
const BLOCK_SAMPLES = 64;
/** A shorter block is the debris of a transition, too little to claim a new rate. */
const MIN_SAMPLES_FOR_NEW_RATE = 12;
/** Fewer samples say too little about their jitter to call one of them an outlier. */
const MIN_SAMPLES_TO_SIFT = 24;
/** No clock wanders by this much, so such a difference is a new rate at once. */
const SURE_RATE_CHANGE = 0.005;
/** A smaller one is a new rate once it has moved the vsyncs by this many periods: 500 frames, from 60 to 59.94 Hz. */
const SURE_DRIFT_PERIODS = 0.5;
/** Bounds the memory and the report. Further changes are only counted. */
const MAX_LISTED_SEGMENTS = 1000;

export class RateSegments {
  readonly listed: Segment[] = [];
  count = 0;
  /** Those that the model let through. */
  outliers = 0;
  phaseJumps = 0;
  /** The one with the most samples. */
  longest: Segment | undefined;
  private current: Segment | undefined;
  /** Blocks that stray a little from the current segment, all to the same side. */
  private strays: Block[] = [];
  private points: Point[] = [];
  /** How the points will follow the last block. */
  private joint: Joint = 'gap';

  constructor(private readonly tickNs: number) {}

  /** Within a run, the vsync numbers must rise. */
  add(point: Point): void {
    if (this.points.push(point) === BLOCK_SAMPLES) this.closeBlock();
  }

  /** Says that the next point need not lie on one line with the last. */
  endRun(joint: Exclude<Joint, 'line'>): void {
    this.closeBlock();
    if (this.joint !== 'jump') this.joint = joint;
  }

  /** The measurements of the period so far: the newest points alone, and the segment before them. */
  recentFits(): Segment[] {
    const block = fitBlock(this.points, this.joint);
    return [block && new Segment(block, this.tickNs), this.current].filter((fit) => fit !== undefined);
  }

  /** The public fields are complete only after this. */
  finish(): void {
    this.closeBlock();
    this.settleStrays();
    this.closeSegment();
  }

  private closeBlock(): void {
    // A run starts with what the model took on trust while it was acquiring.
    const isSuspect = this.joint !== 'line' && this.points.length >= MIN_SAMPLES_TO_SIFT;
    const points = isSuspect ? withoutOutliers(this.points, this.tickNs) : this.points;
    this.outliers += this.points.length - points.length;
    this.points = [];
    const block = fitBlock(points, this.joint);
    if (!block) return;
    this.joint = 'line';
    this.addBlock(block);
  }

  private addBlock(block: Block): void {
    const { current } = this;
    const isShort = block.fit.count < MIN_SAMPLES_FOR_NEW_RATE;
    if (current?.agreesWith(block)) {
      // A short block agrees with almost anything, so it does not show that the rate came back.
      if (isShort && this.strays.length > 0) return;
      this.absorbStrays(current);
      current.extend(block);
    } else if (!current || current.samples < MIN_SAMPLES_FOR_NEW_RATE) {
      // A few samples are the first segment only for as long as there is nothing better.
      if (block.fit.count > (current?.samples ?? 0)) this.current = new Segment(block, this.tickNs);
    } else if (isShort) {
      return;
    } else if (Math.abs(current.deviation(block)) < SURE_RATE_CHANGE) {
      this.addStray(current, block);
    } else {
      this.settleStrays();
      this.openSegment([block]);
    }
  }

  private addStray(current: Segment, block: Block): void {
    if (this.strays.some((stray) => current.deviation(stray) * current.deviation(block) < 0)) {
      this.absorbStrays(current);
    }
    this.strays.push(block);
    const driftNs = this.strays.reduce(
      (sum, stray) => sum + current.deviation(stray) * (stray.endNs - stray.startNs),
      0,
    );
    if (Math.abs(driftNs) > SURE_DRIFT_PERIODS * current.periodNs) this.openSegment(this.strays.splice(0));
  }

  private absorbStrays(current: Segment): void {
    current.wanders ||= this.strays.length > 0;
    for (const stray of this.strays.splice(0)) current.extend(stray);
  }

  /** Decides on strays that will get no more time to prove themselves. */
  private settleStrays(): void {
    if (this.current?.wanders) this.absorbStrays(this.current);
    else this.openSegment(this.strays.splice(0));
  }

  private openSegment([first, ...rest]: readonly Block[]): void {
    if (!first) return;
    this.closeSegment();
    this.current = new Segment(first, this.tickNs);
    for (const block of rest) this.current.extend(block);
  }

  private closeSegment(): void {
    if (!this.current) return;
    if (this.count++ < MAX_LISTED_SEGMENTS) this.listed.push(this.current);
    if (this.current.samples > (this.longest?.samples ?? 0)) this.longest = this.current;
    this.phaseJumps += this.current.phaseJumps;
  }
}
