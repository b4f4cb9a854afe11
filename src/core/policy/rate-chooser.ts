import type { Candidate } from './candidates.js';
import { RateProbe } from './rate-probe.js';
import {
  type ChoiceReason,
  followerChoice,
  type RefreshRateSelector,
  type Signals,
} from './refresh-rate-selector.js';
import type { LayerRequirement } from './vote.js';
import { keepGuarantees } from './vote-guarantees.js';

/** A detected rate of at least this share of the display's may be all that the display lets through. */
const SATURATED_SHARE = 0.9;

export interface Choice extends Candidate {
  readonly reason: ChoiceReason | 'probe';
}

/** Turns the selector's ranking into a choice, with regard to voters, the pacesetter and the choices before. */
export class RateChooser {
  /** The pacesetter's rate, or undefined if this display follows none. */
  pacesetterHz: number | undefined;
  private readonly probe = new RateProbe();
  private lastReason: ChoiceReason = 'default';

  constructor(public selector: RefreshRateSelector) {}

  choose(
    votes: readonly LayerRequirement[],
    signals: Signals,
    nowNs: number,
    modeChangePending: boolean,
  ): Choice {
    // `noPreference` keeps a mode that votes chose, but must not make a touch boost or idling last.
    const layers = votes
      .filter(({ vote }) => vote.type !== 'noPreference' || this.lastReason === 'votes')
      .map((layer) => (layer.tentative ? asMax(layer) : layer));
    const choice = this.chooseFor(layers, signals);
    this.lastReason = choice.reason;

    const faster = this.probeFor(choice, layers, signals);
    const probing = this.probe.update(nowNs, faster && choice, modeChangePending);
    return faster && probing ? { ...faster, reason: 'probe' } : choice;
  }

  private chooseFor(
    layers: readonly LayerRequirement[],
    signals: Signals,
  ): Candidate & { reason: ChoiceReason } {
    const { selector, pacesetterHz } = this;
    const selection = keepGuarantees(selector.select(layers, signals), layers, selector);
    const chosen = pacesetterHz === undefined ? selection.best : followerChoice(selection, pacesetterHz);
    return { ...chosen, reason: selection.reason };
  }

  /** The rate that would show whether the choice holds a client back; undefined if it could get no more anyway. */
  private probeFor(
    choice: Candidate,
    layers: readonly LayerRequirement[],
    signals: Signals,
  ): Candidate | undefined {
    const isSaturated = ({ vote }: LayerRequirement): boolean =>
      vote.type === 'heuristic' && (vote.hz ?? 0) >= SATURATED_SHARE * choice.hz;
    if (!layers.some(isSaturated)) return undefined;
    const eager = layers.map((layer) => (isSaturated(layer) ? asMax(layer) : layer));
    const faster = this.chooseFor(eager, signals);
    if (faster.hz <= choice.hz) return undefined;
    const sameMode = this.selector.fastestIn(choice.mode);
    return sameMode !== undefined && sameMode.hz > choice.hz ? sameMode : faster;
  }
}

function asMax(layer: LayerRequirement): LayerRequirement {
  return { ...layer, vote: { type: 'max' } };
}
