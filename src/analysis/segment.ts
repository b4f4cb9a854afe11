import { fitLine, joinFits, type LineFit, type Point, periodNsOf, squaredResidualsNs2 } from './line-fit.js';

/** Above the 500 ppm by which NTP may slew the clock, below the 1000 ppm from 59.94 to 60 Hz. */
const MIN_RATE_CHANGE = 700e-6;
/** A difference must also be this many standard errors, as a day holds 300,000 blocks. */
const MIN_STANDARD_ERRORS = 6;
/** The uncertainty of a period is this many standard errors. */
const SURE_STANDARD_ERRORS = 3;
/** A few samples may agree by luck, so their jitter is taken to be larger by this many parts in their number. */
const SMALL_SAMPLE_MARGIN = 6;
/** Two samples show no jitter, and their period is taken to be right to this fraction. */
export const UNMEASURED_UNCERTAINTY = 0.01;

/** Two periods are the same within this fraction. */
const SAME_PERIOD = 0.003;

/** Whether one period is two or more times another, as if frames were being skipped. */
export function isWholeMultiple(longer: number, shorter: number): boolean {
  const multiple = Math.round(longer / shorter);
  return multiple > 1 && Math.abs(longer / shorter / multiple - 1) < SAME_PERIOD;
}

/**
 * How a block follows the one before: on the same line, after a jump in phase, or after a gap so long that
 * the vsyncs in it cannot be counted.
 */
export type Joint = 'line' | 'jump' | 'gap';

export interface Block {
  readonly fit: LineFit;
  readonly residualsNs2: number;
  readonly startNs: number;
  readonly endNs: number;
  readonly joint: Joint;
}

/** Undefined for fewer than two points. */
export function fitBlock(points: readonly Point[], joint: Joint): Block | undefined {
  const [first] = points;
  const last = points.at(-1);
  if (!first || !last || first === last) return undefined;
  const fit = fitLine(points);
  return {
    fit,
    residualsNs2: squaredResidualsNs2(points, fit),
    startNs: first.timeNs,
    endNs: last.timeNs,
    joint,
  };
}

/** A stretch at one rate. Each run of samples in it has a line of its own, and all share one slope. */
export class Segment {
  readonly startNs: number;
  endNs: number;
  samples: number;
  /** How often a new run began at the old rate. */
  phaseJumps = 0;
  /** Whether its rate has strayed and come back. */
  wanders = false;
  private run: LineFit;
  private readonly earlierRuns = { spread: 0, productNs: 0 };
  private residualsNs2: number;
  private degreesOfFreedom: number;

  constructor(
    first: Block,
    private readonly tickNs: number,
  ) {
    this.startNs = first.startNs;
    this.endNs = first.endNs;
    this.samples = first.fit.count;
    this.run = first.fit;
    this.residualsNs2 = first.residualsNs2;
    this.degreesOfFreedom = first.fit.count - 2;
  }

  get periodNs(): number {
    return (this.earlierRuns.productNs + this.run.productNs) / this.spread;
  }

  /** The standard deviation of the samples about their blocks' lines. */
  get jitterNs(): number {
    return Math.sqrt(this.residualsNs2 / Math.max(1, this.degreesOfFreedom));
  }

  /** How far the period may be off. */
  get uncertaintyNs(): number {
    const { degreesOfFreedom, spread } = this;
    const roundingNs = this.roundingErrorNs(spread, this.samples);
    if (degreesOfFreedom === 0) return Math.max(roundingNs, UNMEASURED_UNCERTAINTY * this.periodNs);
    const jitterNs = this.jitterNs * (1 + SMALL_SAMPLE_MARGIN / degreesOfFreedom);
    return Math.max(roundingNs, (SURE_STANDARD_ERRORS * jitterNs) / Math.sqrt(spread));
  }

  private get spread(): number {
    return this.earlierRuns.spread + this.run.spread;
  }

  /** The share by which a block's period is longer. */
  deviation({ fit }: Block): number {
    return periodNsOf(fit) / this.periodNs - 1;
  }

  agreesWith({ fit, residualsNs2 }: Block): boolean {
    const jitterNs = Math.max(this.jitterNs, Math.sqrt(residualsNs2 / fit.count));
    const standardErrorNs = jitterNs * Math.sqrt(1 / fit.spread + 1 / this.spread);
    const toleranceNs = Math.max(MIN_RATE_CHANGE * this.periodNs, MIN_STANDARD_ERRORS * standardErrorNs);
    const roundingNs =
      this.roundingErrorNs(fit.spread, fit.count) + this.roundingErrorNs(this.spread, this.samples);
    return Math.abs(periodNsOf(fit) - this.periodNs) <= toleranceNs + roundingNs;
  }

  extend(block: Block): void {
    if (block.joint === 'line') {
      this.run = joinFits(this.run, block.fit);
    } else {
      if (block.joint === 'jump') this.phaseJumps++;
      this.earlierRuns.spread += this.run.spread;
      this.earlierRuns.productNs += this.run.productNs;
      this.run = block.fit;
    }
    this.endNs = block.endNs;
    this.samples += block.fit.count;
    this.residualsNs2 += block.residualsNs2;
    this.degreesOfFreedom += block.fit.count - 2;
  }

  /** Rounding errors need not average out: they can tilt a line by a tick from end to end. */
  private roundingErrorNs(spread: number, count: number): number {
    const vsyncs = Math.sqrt((12 * spread) / count);
    return Math.max(1, this.tickNs) / vsyncs;
  }
}
