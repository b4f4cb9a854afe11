import type { DisplayMode } from '../timing/display.js';
import { type Candidate, candidateOf, distinctRates, divisorsDownTo, inRange, modeHz } from './candidates.js';
import { sameRate } from './divisor.js';
import { bestScoring, layerScore } from './layer-score.js';
import type { PolicySettings, RateRanges } from './settings.js';
import { hasVote, isExplicit, type LayerRequirement } from './vote.js';

/** Below this, motion no longer looks like motion. */
const MIN_RENDER_HZ = 20;

export type ChoiceReason = 'power' | 'touch' | 'idle' | 'votes' | 'default';

interface Signals {
  readonly power: boolean;
  readonly touch: boolean;
  readonly idle: boolean;
}

interface Selection {
  readonly best: Candidate;
  /** All that were in the running. */
  readonly ranked: readonly Candidate[];
  readonly reason: ChoiceReason;
}

/** A follower takes the pacesetter's rate if it ranks it, so that their frames keep step; else its own best. */
export function followerChoice({ best, ranked }: Selection, pacesetterHz: number): Candidate {
  return [best, ...ranked].find(({ hz }) => sameRate(hz, pacesetterHz)) ?? best;
}

/** Picks a rate from votes and signals. Immutable: new settings or modes make a new selector. */
export class RefreshRateSelector {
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
    const fastestIn = ({ id }: DisplayMode): Candidate | undefined =>
      primary.find(({ mode }) => mode.id === id);

    this.primary = distinctRates(primary);
    this.appRequest = distinctRates([...primary, ...all.filter((each) => within(each, settings.appRequest))]);
    this.singleRate = sameRate(settings.primary.physical.minHz, settings.primary.physical.maxHz);
    this.min = primary.reduce((a, b) => (b.mode.periodNs > a.mode.periodNs ? b : a));
    this.max = this.primary.reduce((a, b) => (b.hz > a.hz ? b : a));
    this.resting = fastestIn(defaultMode) ?? this.max;
    this.current = fastestIn(activeMode) ?? this.resting;
  }

  select(layers: readonly LayerRequirement[], signals: Signals): Selection {
    const pick = (best: Candidate, reason: ChoiceReason): Selection => ({
      best,
      ranked: this.primary,
      reason,
    });
    const explicit = layers.some(({ vote }) => isExplicit(vote));

    if (signals.power) return pick(this.max, 'power');
    if (signals.touch && !explicit) return pick(this.max, 'touch');
    if (signals.idle && !signals.touch && !(this.singleRate && explicit)) return pick(this.min, 'idle');
    if (layers.length === 0) return pick(this.resting, 'default');
    if (layers.every(({ vote }) => vote.type === 'min' || vote.type === 'noPreference')) {
      return pick(this.min, 'votes');
    }

    const best = this.highestScoring(layers) ?? this.current;
    if (signals.touch && best.hz < this.max.hz && this.touchMayLift(layers)) return pick(this.max, 'touch');
    return { best, ranked: this.appRequest, reason: 'votes' };
  }

  private highestScoring(layers: readonly LayerRequirement[]): Candidate | undefined {
    const thresholdHz = this.settings.multipleThresholdHz;
    const isFast = ({ mode }: Candidate): boolean =>
      inRange(modeHz(mode), { minHz: thresholdHz, maxHz: Infinity });
    const others = layers.filter(({ vote }) => {
      const fixedRate = vote.type === 'exactOrMultiple' || vote.type === 'heuristic';
      return !(fixedRate && (vote.hz ?? 0) < thresholdHz / 2);
    });
    const inTieOrder = hasVote(layers, 'max') ? [...this.appRequest].reverse() : this.appRequest;

    const favourite = bestScoring(inTieOrder, (candidate) => this.totalScore(others, candidate));
    if (others.length === layers.length) return favourite;
    // Slow content has a say on fast modes only once other layers have made the case for one.
    const fastIsWanted = favourite !== undefined && isFast(favourite);
    return bestScoring(inTieOrder, (candidate) =>
      this.totalScore(isFast(candidate) && !fastIsWanted ? others : layers, candidate),
    );
  }

  private totalScore(layers: readonly LayerRequirement[], candidate: Candidate): number {
    const { primary, contentOverrides } = this.settings;
    const highestHz = (this.appRequest.at(-1) ?? this.max).hz;
    const outsidePrimary =
      !inRange(candidate.hz, primary.render) ||
      (this.singleRate && !inRange(modeHz(candidate.mode), primary.physical));
    let total = 0;
    for (const { vote, weight, focused } of layers) {
      if (outsidePrimary && !(focused && (vote.type === 'default' || vote.type === 'exact'))) continue;
      total += weight * layerScore(vote, candidate.hz, highestHz, contentOverrides);
    }
    return total;
  }

  private touchMayLift(layers: readonly LayerRequirement[]): boolean {
    if (this.singleRate || hasVote(layers, 'default')) return false;
    // An override keeps an exact layer at its rate while the others speed up.
    return this.settings.contentOverrides
      ? layers.some(({ vote }) => vote.type !== 'exact')
      : !hasVote(layers, 'exact');
  }
}

function within({ mode, hz }: Candidate, { physical, render }: RateRanges): boolean {
  return inRange(modeHz(mode), physical) && inRange(hz, render);
}

function orElse<T>(preferred: T[], fallback: T[]): T[] {
  return preferred.length > 0 ? preferred : fallback;
}
