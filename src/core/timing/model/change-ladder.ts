import { Line } from './line.js';

/** Until it has shown its habits, a display is expected to change in each way once in this many vsyncs. */
const PRIOR_VSYNCS_PER_CHANGE = 10_000;
/** That expectation counts for this many observed changes, so the first real one outweighs it. */
const PRIOR_CHANGES = 0.2;
/** Habits are judged on about this many samples. */
const HABIT_MEMORY = 2000;
/** A change at nearly every sample would explain anything, so its chance is capped. */
const MAX_CHANCE = 0.05;

/** One way in which a display can leave its line, as standard deviations of the step that it takes. */
export interface ChangeKind {
  /** The step in period, as a fraction of the period. */
  readonly rate: number;
  /** The step in phase, as a multiple of the jitter. */
  readonly jitters: number;
  /** The step in phase, as a fraction of the period. */
  readonly periods: number;
  /** The change has about 2^rungs samples to prove itself. */
  readonly rungs: number;
}

/**
 * The beliefs that one kind of change happened lately. Rung 0 says "just before this sample" and
 * rung r "about 2^r samples ago": the longer ago, the less the exact moment matters, so a few rungs
 * stand for every possible moment.
 */
export class ChangeLadder {
  readonly newborn = new Line();
  readonly rungs: readonly Line[];
  private readonly kind: ChangeKind;
  private changes = 0;
  private vsyncs = 0;
  private weightBefore = 0;

  constructor(kind: ChangeKind) {
    this.kind = kind;
    this.rungs = Array.from({ length: kind.rungs }, (_, rung) => (rung === 0 ? this.newborn : new Line()));
  }

  /** Moves beliefs up as they age, rung r at every 2^r-th sample. The oldest join `settled`. */
  age(sampleCount: number, settled: Line): void {
    let above = settled;
    this.weightBefore = 0;
    for (let rung = this.rungs.length - 1; rung >= 0; rung--) {
      const line = this.rungs[rung] as Line;
      this.weightBefore += line.weight;
      if ((sampleCount & ((1 << rung) - 1)) === 0) {
        if (above === settled) this.weightBefore -= line.weight;
        above.merge(line, line.weight);
        line.weight = 0;
      }
      above = line;
    }
  }

  /** Adds the belief that `parent` changed at some moment in the last `steps` vsyncs. */
  spawn(parent: Line, steps: number, jitterNs: number): void {
    const { newborn, kind } = this;
    const chance = (this.changes + PRIOR_CHANGES) / (this.vsyncs + PRIOR_CHANGES * PRIOR_VSYNCS_PER_CHANGE);
    const periodVariance = (kind.rate * parent.periodNs) ** 2;
    newborn.copy(parent);
    newborn.weight = Math.min(MAX_CHANCE, chance * steps);
    newborn.phaseVariance += (kind.jitters * jitterNs) ** 2 + (kind.periods * parent.periodNs) ** 2;
    newborn.phaseVariance += (periodVariance * steps * steps) / 3;
    newborn.covariance += (periodVariance * steps) / 2;
    newborn.periodVariance += periodVariance;
  }

  /** Counts the weight that this sample won for the ladder as that fraction of a change. */
  learnHabit(steps: number): void {
    let weight = 0;
    for (const line of this.rungs) weight += line.weight;
    const kept = 1 - 1 / HABIT_MEMORY;
    this.changes = Math.max(0, this.changes * kept + weight - this.weightBefore);
    this.vsyncs = this.vsyncs * kept + steps;
  }

  /** The variance that rate changes, as frequent as those seen so far, add: times the vsyncs ahead, cubed. */
  wander(periodNs: number): number {
    const chance = Math.max(0, this.changes - 0.5) / (this.vsyncs + PRIOR_VSYNCS_PER_CHANGE);
    return (chance * (this.kind.rate * periodNs) ** 2) / 3;
  }
}
