/**
 * One belief about where the vsyncs are: a Kalman filter whose state is a phase and a period.
 * The phase is counted from the newest sample, so it stays small and exact at any uptime.
 */
export class Line {
  /** How probable this belief is beside its rivals. Zero marks an empty one. */
  weight = 0;
  phaseNs = 0;
  periodNs = 0;
  phaseVariance = 0;
  covariance = 0;
  periodVariance = 0;

  copy(other: Line): void {
    this.weight = other.weight;
    this.phaseNs = other.phaseNs;
    this.periodNs = other.periodNs;
    this.phaseVariance = other.phaseVariance;
    this.covariance = other.covariance;
    this.periodVariance = other.periodVariance;
  }

  /** The variance of the vsync that lies `steps` periods ahead. */
  varianceAt(steps: number): number {
    return this.phaseVariance + steps * (2 * this.covariance + steps * this.periodVariance);
  }

  /** Moves `steps` vsyncs on, and the origin to a sample `gapNs` after the last one. */
  advance(steps: number, gapNs: number): void {
    this.phaseNs += steps * this.periodNs - gapNs;
    this.phaseVariance = this.varianceAt(steps);
    this.covariance += steps * this.periodVariance;
  }

  /**
   * Learns from the sample at the origin and multiplies the weight by how well it was foreseen.
   * `outlierDensity` is the rival explanation, that the sample means nothing: the line moves only by
   * the share of the belief that it is genuine.
   */
  observe(noiseVariance: number, outlierDensity: number): void {
    const errorNs = -this.phaseNs;
    const precision = 1 / (this.phaseVariance + noiseVariance);
    const surprise = errorNs * errorNs * precision;
    const density = Math.exp(-surprise / 2) * Math.sqrt(precision / (2 * Math.PI));
    this.weight *= density + outlierDensity;
    if (density === 0) return;

    const genuine = density / (density + outlierDensity);
    const pull = genuine * precision * errorNs;
    // A doubtful sample teaches less, and can even widen the line.
    const shrink = genuine * precision * (1 - (1 - genuine) * surprise);
    const { phaseVariance, covariance } = this;
    this.phaseNs += phaseVariance * pull;
    this.periodNs += covariance * pull;
    this.phaseVariance -= phaseVariance * phaseVariance * shrink;
    this.covariance -= phaseVariance * covariance * shrink;
    this.periodVariance -= covariance * covariance * shrink;
  }

  /** Learns from outside knowledge of the period, and multiplies the weight by how well it agrees. */
  observePeriod(periodNs: number, variance: number): void {
    const errorNs = periodNs - this.periodNs;
    const precision = 1 / (this.periodVariance + variance);
    this.weight *= Math.exp((-errorNs * errorNs * precision) / 2) * Math.sqrt(precision / (2 * Math.PI));
    this.phaseNs += this.covariance * precision * errorNs;
    this.periodNs += this.periodVariance * precision * errorNs;
    this.phaseVariance -= this.covariance * this.covariance * precision;
    this.covariance *= variance * precision;
    this.periodVariance *= variance * precision;
  }

  /** Becomes the one line with the mean and spread of both, `other` counting for `weight`. */
  merge(other: Line, weight: number): void {
    if (weight === 0) return;
    if (this.weight === 0) {
      this.copy(other);
      this.weight = weight;
      return;
    }
    const total = this.weight + weight;
    const theirs = weight / total;
    const ours = this.weight / total;
    const phaseGap = other.phaseNs - this.phaseNs;
    const periodGap = other.periodNs - this.periodNs;
    this.weight = total;
    this.phaseNs += theirs * phaseGap;
    this.periodNs += theirs * periodGap;
    this.phaseVariance =
      ours * this.phaseVariance + theirs * (other.phaseVariance + ours * phaseGap * phaseGap);
    this.covariance = ours * this.covariance + theirs * (other.covariance + ours * phaseGap * periodGap);
    this.periodVariance =
      ours * this.periodVariance + theirs * (other.periodVariance + ours * periodGap * periodGap);
  }

  /** Keeps the phase and counts vsyncs in periods `factor` times as long. */
  scalePeriod(factor: number): void {
    this.periodNs *= factor;
    this.covariance *= factor;
    this.periodVariance *= factor * factor;
  }
}
