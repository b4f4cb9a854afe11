import type { DisplayMode } from '../timing/display.js';
import { type Candidate, candidateOf, distinctRates, divisorsDownTo, inRange, modeHz } from './candidates.js';
import { sameRate } from './divisor.js';
import { layerScore, rankByScore } from './layer-score.js';
import type { PolicySettings, RateRanges } from './settings.js';
import { hasVote, isExplicit, type LayerRequirement } from './vote.js';

/** Below this, motion no longer looks like motion. */
const MIN_RENDER_HZ = 20;

export type ChoiceReason = 'power' | 'touch' | 'idle' | 'votes' | 'default';

export interface Signals {
  readonly power: boolean;
  readonly touch: boolean;
  readonly idle: boolean;
}

export interface Selection {
  readonly best: Candidate;
  /** All that were in the running. Where votes decided, they are in order of merit. */
  readonly ranked: readonly Candidate[];
  readonly reason: ChoiceReason;
}

/** A follower takes the pacesetter's rate if it ranks it, so that their frames keep step; else its own best. */
export function followerChoice({ best, ranked }: Selection, pacesetterHz: number): Candidate {
  return [best, ...ranked].find(({ hz }) => sameRate(hz, pacesetterHz)) ?? best;
}

/** Picks a rate from votes and signals. Immutable: new settings or modes make a new selector. */
export class RefreshRateSelector {
  private readonly allowed: Candidate[];
  private readonly primary: Candidate[];
  private readonly appRequest: Candidate[];
  private readonly singleRate: boolean;
  private readonly min: Candidate;
  private readonly max: Candidate;
  private readonly resting: Candidate;
  private readonly current: Candidate;

  /** `modes` are those that may be chosen, the active one among them. */
  constructor(
    private readonly settings: PolicySettings,
    modes: readonly DisplayMode[],
    activeMode: DisplayMode,
    defaultMode: DisplayMode,
  ) {
    // The active mode goes first, so that no switch is made to another mode with the same rate.
    const all = [activeMode, ...modes.filter(({ id }) => id !== activeMode.id)].flatMap((mode) =>
      settings.renderRateSwitching
        ? divisorsDownTo(modeHz(mode), MIN_RENDER_HZ).map((divisor) => candidateOf(mode, divisor))
        : [candidateOf(mode, 1)],
    );
    // A range that nothing meets gives way, since the display has to run at some rate.
    const physical = orElse(
      all.filter(({ mode }) => inRange(modeHz(mode), settings.primary.physical)),
      all.filter(({ mode }) => mode.id === activeMode.id),
    );
    const primary = orElse(
      physical.filter(({ hz }) => inRange(hz, settings.primary.render)),
      physical,
    );

    this.allowed = primary;
    this.primary = distinctRates(primary);
    this.appRequest = distinctRates([...primary, ...all.filter((each) => within(each, settings.appRequest))]);
    this.singleRate = sameRate(settings.primary.physical.minHz, settings.primary.physical.maxHz);
    this.min = primary.reduce((a, b) => (b.mode.periodNs > a.mode.periodNs ? b : a));
    this.max = this.primary.reduce((a, b) => (b.hz > a.hz ? b : a));
    this.resting = this.fastestIn(defaultMode) ?? this.max;
    this.current = this.fastestIn(activeMode) ?? this.resting;
  }

  /** Undefined if the primary range excludes the mode. */
  fastestIn({ id }: DisplayMode): Candidate | undefined {
    return this.allowed.find(({ mode }) => mode.id === id);
  }

  /** The highest rate that the ranges let the layer's vote bring about. */
  highestHzFor(layer: LayerRequirement): number {
    const reachable = this.appRequest.filter((each) => mayLeavePrimary(layer) || !this.isReserved(each));
    return (reachable.at(-1) ?? this.max).hz;
  }

  /** Whether it is fixed-rate content too slow to be a reason for a fast mode. */
  isBelowThreshold({ vote }: LayerRequirement): boolean {
    const fixedRate = vote.type === 'exactOrMultiple' || vote.type === 'heuristic';
    return fixedRate && (vote.hz ?? 0) < this.settings.multipleThresholdHz / 2;
  }

  select(layers: readonly LayerRequirement[], signals: Signals): Selection {
    const pick = (best: Candidate, reason: ChoiceReason): Selection => ({
      best,
      ranked: withFirst([best], this.primary),
      reason,
    });
    const explicit = layers.some(({ vote }) => isExplicit(vote));

    if (signals.power) return pick(this.max, 'power');
    if (signals.touch && !explicit) return pick(this.max, 'touch');
    if (signals.idle && !signals.touch && !(this.singleRate && explicit)) return pick(this.min, 'idle');
    if (layers.length === 0) return pick(this.resting, 'default');
    if (layers.every(({ vote }) => vote.type === 'noPreference')) return pick(this.current, 'votes');
    if (layers.every(({ vote }) => vote.type === 'min' || vote.type === 'noPreference')) {
      return pick(this.min, 'votes');
    }

    const scoring = this.rank(layers);
    const best = scoring[0] ?? this.current;
    if (signals.touch && best.hz < this.max.hz && this.touchMayLift(layers)) return pick(this.max, 'touch');
    return { best, ranked: withFirst(scoring, withFirst([this.current], this.primary)), reason: 'votes' };
  }

  private rank(layers: readonly LayerRequirement[]): Candidate[] {
    const thresholdHz = this.settings.multipleThresholdHz;
    const isFast = ({ mode }: Candidate): boolean =>
      inRange(modeHz(mode), { minHz: thresholdHz, maxHz: Infinity });
    const others = layers.filter((layer) => !this.isBelowThreshold(layer));
    const inTieOrder = hasVote(layers, 'max') ? [...this.appRequest].reverse() : this.appRequest;

    const ranked = rankByScore(inTieOrder, (candidate) => this.totalScore(others, candidate));
    if (others.length === layers.length) return ranked;
    const [favourite] = ranked;
    // Slow content has a say on fast modes only once other layers have made the case for one.
    const fastIsWanted = favourite !== undefined && isFast(favourite);
    return rankByScore(inTieOrder, (candidate) =>
      this.totalScore(isFast(candidate) && !fastIsWanted ? others : layers, candidate),
    );
  }

  private totalScore(layers: readonly LayerRequirement[], candidate: Candidate): number {
    const highestHz = (this.appRequest.at(-1) ?? this.max).hz;
    const reserved = this.isReserved(candidate);
    let total = 0;
    for (const layer of layers) {
      if (reserved && !mayLeavePrimary(layer)) continue;
      total += layer.weight * layerScore(layer.vote, candidate.hz, highestHz, this.settings.contentOverrides);
    }
    return total;
  }

  /** Whether only a layer that may leave the primary range has a say on it. */
  private isReserved({ mode, hz }: Candidate): boolean {
    const { physical, render } = this.settings.primary;
    return !inRange(hz, render) || (this.singleRate && !inRange(modeHz(mode), physical));
  }

  private touchMayLift(layers: readonly LayerRequirement[]): boolean {
    if (this.singleRate || hasVote(layers, 'default')) return false;
    // Pacing keeps an exact layer at its rate while the others speed up.
    return this.settings.contentOverrides
      ? layers.some(({ vote }) => vote.type !== 'exact')
      : !hasVote(layers, 'exact');
  }
}

function mayLeavePrimary({ vote, focused }: LayerRequirement): boolean {
  return focused && (vote.type === 'default' || vote.type === 'exact');
}

/** `first`, and then the other rates of `rest`. */
function withFirst(first: readonly Candidate[], rest: readonly Candidate[]): Candidate[] {
  return [...first, ...rest.filter(({ hz }) => !first.some((each) => sameRate(each.hz, hz)))];
}

function within({ mode, hz }: Candidate, { physical, render }: RateRanges): boolean {
  return inRange(modeHz(mode), physical) && inRange(hz, render);
}

function orElse<T>(preferred: T[], fallback: T[]): T[] {
  return preferred.length > 0 ? preferred : fallback;
}
