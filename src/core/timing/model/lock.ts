import { Cadence } from './cadence.js';
import type { GridSearch } from './grid-search.js';
import { Line } from './line.js';
import { LineTracker } from './line-tracker.js';
import type { Mode } from './mode-memory.js';
import { minJitterNs, Noise, OUTLIER_SIGMAS } from './noise.js';

/** Until measured, present times beside a hardware source are taken to stray by this fraction of a period. */
const PRESENT_TIME_JITTER = 0.02;
/** The counter is believed while it puts the sample within this many periods of its vsync. */
const COUNTER_TOLERANCE = 0.9;
/** A correction of more than this fraction of a period is a new phase, not a refinement. */
const NEW_PHASE = 0.01;
/** A tracker that has learned to expect jumps is surprised by nothing, yet a sample this many periods off is a miss. */
const FAR_OFF = 0.05;
/** A sample this many standard deviations out is no outlier yet, but worth a second look. */
const DOUBT_SIGMAS = 3;
/** The level of recent errors is averaged over this many samples, each capped at that fraction of a period. */
const ERROR_LEVEL = { memory: 16, cap: 0.03 };

/** A line being followed: gives each sample its vsync number, feeds the tracker, and keeps score. */
export class Lock {
  /** Samples taken, and vsyncs gone by, since the start. */
  samples = 0;
  vsyncs = 0;
  /** The newest sample minus its prediction. */
  errorNs = 0;
  /** The mean size of recent errors, as a fraction of the period. */
  errorLevel = 0;
  /** The noise of the source that the lock began on. */
  readonly noise = new Noise();

  private readonly presentNoise = new Noise();
  private readonly tracker = new LineTracker();
  private readonly cadence = new Cadence();
  private readonly rescaled = new Line();
  /** One bit a sample, the newest lowest: set where it was not where the line or the counter said. */
  private misses = 0;
  private isCounted = false;
  /** The counter's value at the newest sample's vsync; NaN while it is unknown. */
  private sequence = Number.NaN;

  constructor(private readonly tickNs: number) {}

  get line(): Line {
    return this.tracker.estimate;
  }

  get isInDoubt(): boolean {
    return this.missesAmong(2) > 0 || this.tracker.sigmas > DOUBT_SIGMAS;
  }

  missesAmong(newest: number): number {
    let count = 0;
    for (let bits = this.misses & ((1 << newest) - 1); bits !== 0; bits >>= 1) count += bits & 1;
    return count;
  }

  varianceAt(steps: number): number {
    return this.tracker.varianceAt(steps);
  }

  /** Starts on the grid just found, whose newest sample has this sequence. */
  start(grid: GridSearch, sequence: number, mode: Mode): void {
    const { line, jitterNs } = grid.fit;
    this.startTracker(line, grid.isCounted ? 1 : 1 / mode.vsyncsIn(line.periodNs), mode);
    this.noise.start(jitterNs, grid.samples - 2);
    this.presentNoise.start(Math.max(jitterNs, PRESENT_TIME_JITTER * line.periodNs), 2);
    this.cadence.reset();
    this.isCounted = grid.isCounted;
    this.sequence = sequence;
    this.samples = 0;
    this.vsyncs = 0;
    this.misses = 0;
    this.errorLevel = 0;
  }

  /** Takes a sample `gapNs` after the last. Its sequence is NaN if it has none. */
  follow(timeNs: number, gapNs: number, sequence: number, mode: Mode): 'accepted' | 'outlier' | 'restarted' {
    const { line, tracker } = this;
    const isNumbered = !Number.isNaN(sequence);
    const isUncounted = !isNumbered && Number.isNaN(this.sequence);
    const isRescaled = isUncounted && this.correctCadence(gapNs, mode);

    const elapsed = (gapNs - line.phaseNs) / line.periodNs;
    const counted = sequence - this.sequence;
    const isCountRight = counted >= 0 && Math.abs(counted - elapsed) < COUNTER_TOLERANCE;
    const isMiscounted = !isCountRight && !Number.isNaN(counted);
    const steps = isCountRight ? counted : Math.max(0, Math.round(elapsed));
    this.sequence = isNumbered ? sequence : this.sequence + steps;
    this.errorNs = (elapsed - steps) * line.periodNs;

    const noise = this.isCounted && !isNumbered ? this.presentNoise : this.noise;
    tracker.update(steps, gapNs, noise);
    noise.observe(tracker.sigmas, minJitterNs(timeNs, this.tickNs));

    const isSurprise = tracker.sigmas > OUTLIER_SIGMAS;
    const error = Math.abs(elapsed - steps);
    const isFarOff = error > FAR_OFF && Math.abs(this.errorNs) > OUTLIER_SIGMAS * noise.cautiousJitterNs;
    this.samples++;
    this.vsyncs += steps;
    this.misses = ((this.misses << 1) | (isSurprise || isFarOff || isMiscounted ? 1 : 0)) & 0xffff;
    this.errorLevel += (Math.min(error, ERROR_LEVEL.cap) - this.errorLevel) / ERROR_LEVEL.memory;

    if (isRescaled) return 'restarted';
    if (!isSurprise) return isMiscounted ? 'outlier' : 'accepted';
    const hasFollowed = Math.abs(line.phaseNs) < Math.abs(this.errorNs) / 2;
    if (!hasFollowed) return 'outlier';
    return error > NEW_PHASE ? 'restarted' : 'accepted';
  }

  /** Moves to a multiple or a fraction of the period if the gaps call for it, and says whether it did. */
  private correctCadence(gapNs: number, mode: Mode): boolean {
    const { periodNs } = this.line;
    const jitter = this.noise.cautiousJitterNs / periodNs;
    const spacing = this.cadence.observe(gapNs / periodNs, jitter, mode.nominalPeriodNs / periodNs);
    const factor = spacing > 1 ? spacing / mode.vsyncsIn(spacing * periodNs) : spacing;
    if (factor === 1) return false;
    this.startTracker(this.line, factor, mode);
    return true;
  }

  private startTracker(line: Line, periodFactor: number, mode: Mode): void {
    this.rescaled.copy(line);
    this.rescaled.scalePeriod(periodFactor);
    this.tracker.start(this.rescaled, mode.periodNs, mode.periodVariance);
  }
}
