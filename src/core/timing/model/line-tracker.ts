/**
 * Follows a periodic display by keeping rival beliefs about it, and letting the samples choose.
 *
 * A long memory averages jitter away but is slow after a change; a short one is the reverse. So one
 * line says "nothing has changed", and at each sample new ones branch off that say "the rate, or the
 * phase, changed just now". Each is a Kalman filter, and its weight is multiplied by the probability
 * that it gave to the sample (Bayes' rule).
 */
import { type ChangeKind, ChangeLadder } from './change-ladder.js';
import { Line } from './line.js';
import { type Noise, OUTLIER_SIGMAS } from './noise.js';

const CHANGE_KINDS: readonly ChangeKind[] = [
  // NTP starts or stops slewing the clock, by up to 500 ppm.
  { rate: 600e-6, jitters: 0, periods: 0, rungs: 6 },
  // NTP trims the clock, or a crystal warms up. So small a change takes long to show.
  { rate: 20e-6, jitters: 0, periods: 0, rungs: 8 },
  // The delay between a vsync and its timestamp shifts.
  { rate: 0, jitters: 4, periods: 0, rungs: 5 },
  // The display restarts at any phase.
  { rate: 0, jitters: 0, periods: 0.3, rungs: 3 },
];
/** Where the expected period does not hold, the real one is within about this fraction of it. */
const UNEXPECTED_PERIOD_SPREAD = 0.002;
/** Two beliefs further apart than this many standard deviations are not averaged. */
const AGREEMENT_SIGMAS = 5;
/** Beliefs less probable than this are dropped, which saves time and keeps clear of underflow. */
const MIN_WEIGHT = 1e-20;

export class LineTracker {
  /** The line to predict with. */
  readonly estimate = new Line();
  /** How far the newest sample was from its prediction, in standard deviations. */
  sigmas = 0;

  private readonly settled = new Line();
  private readonly mixture = new Line();
  private readonly ladders = CHANGE_KINDS.map((kind) => new ChangeLadder(kind));
  private readonly lines = [this.settled, ...this.ladders.flatMap((ladder) => ladder.rungs)];
  private sampleCount = 0;
  private wander = 0;

  /** Starts from a fitted line, with two beliefs: that the period is the expected one, and that it is not. */
  start(fitted: Line, expectedPeriodNs: number, expectedVariance: number): void {
    for (const line of this.lines) line.weight = 0;
    this.settled.copy(fitted);
    this.settled.weight = 1;
    this.settled.observePeriod(expectedPeriodNs, expectedVariance);
    const unexpected = this.ladders[1]?.rungs.at(-2) as Line;
    unexpected.copy(fitted);
    unexpected.weight = 1 / (2 * UNEXPECTED_PERIOD_SPREAD * fitted.periodNs);
    this.sampleCount = 0;
    this.sigmas = 0;
    this.normalize();
    this.chooseEstimate();
  }

  /** Takes a sample that came `gapNs` and `steps` vsyncs after the last one. */
  update(steps: number, gapNs: number, noise: Noise): void {
    const { estimate, mixture, ladders, lines } = this;
    const jitterNs = noise.cautiousJitterNs;
    const noiseVariance = jitterNs * jitterNs;
    const wasSurprised = this.sigmas > OUTLIER_SIGMAS;
    const expectedVariance = this.varianceAt(steps) + noiseVariance;
    estimate.advance(steps, gapNs);
    mixture.advance(steps, gapNs);
    this.sigmas = Math.abs(estimate.phaseNs) / Math.sqrt(expectedVariance);

    this.sampleCount = (this.sampleCount + 1) & 0xffff;
    for (const ladder of ladders) ladder.age(this.sampleCount, this.settled);
    const outlierDensity = noise.outlierDensity(estimate.phaseNs);
    for (const line of lines) {
      if (line.weight === 0) continue;
      line.advance(steps, gapNs);
      line.observe(noiseVariance, outlierDensity);
    }
    for (const ladder of ladders) {
      ladder.spawn(mixture, steps, jitterNs);
      // A change hidden behind an outlier is the same as a change at the next sample.
      ladder.newborn.observe(noiseVariance, 0);
    }
    this.normalize();
    this.wander = 0;
    for (const ladder of ladders) {
      ladder.learnHabit(steps);
      this.wander += ladder.wander(estimate.periodNs);
    }

    // One surprise never moves the prediction, however the weights fall.
    if (this.sigmas <= OUTLIER_SIGMAS || wasSurprised) this.chooseEstimate();
  }

  /** The variance of the predicted vsync `steps` periods after the newest sample. */
  varianceAt(steps: number): number {
    return this.estimate.varianceAt(steps) + this.wander * Math.abs(steps * steps * steps);
  }

  private normalize(): void {
    let total = 0;
    for (const line of this.lines) total += line.weight;
    this.mixture.weight = 0;
    for (const line of this.lines) {
      line.weight = line.weight > total * MIN_WEIGHT ? line.weight / total : 0;
      this.mixture.merge(line, line.weight);
    }
  }

  /** Averages only the beliefs that agree with the likeliest: halfway between two phases is sure to be wrong. */
  private chooseEstimate(): void {
    let best = this.settled;
    for (const line of this.lines) if (line.weight > best.weight) best = line;
    this.estimate.weight = 0;
    for (const line of this.lines) {
      const distance = (line.phaseNs - best.phaseNs) ** 2;
      if (distance > AGREEMENT_SIGMAS ** 2 * (line.phaseVariance + best.phaseVariance)) continue;
      this.estimate.merge(line, line.weight);
    }
  }
}
