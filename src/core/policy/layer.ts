import type { LayerInfo } from './layer-info.js';
import { isExplicit, sameVote, type Vote } from './vote.js';

export interface LayerProperties {
  readonly visible?: boolean;
  readonly focused?: boolean;
  /** The share of the display that the layer covers, from 0 to 1. */
  readonly area?: number;
}

export interface LayerUpdate {
  /** When the frame is meant to be shown; by default, the time of the update stands in. */
  readonly presentNs?: number;
  /** The share of the display that changed; by default, enough to count. */
  readonly dirtyArea?: number;
  readonly animating?: boolean;
}

export interface LayerObserver {
  onLayerChanged(layer: Layer): void;
  onLayerUpdate(layer: Layer, update: LayerUpdate): void;
  /** A layer that asked for a rate is taking frames. */
  onVoterActive(): void;
}

/** A client, as the policy sees it. */
export class Layer {
  explicitVote: Vote | undefined;
  visible = true;
  focused = false;
  area = 1;
  /** Its client times its own frames and has said that it wants them, so each one goes unseen. */
  takesFramesUnseen = false;
  /** Made on the first update that content detection looks at. */
  info: LayerInfo | undefined;
  /** Undefined once the layer is removed, so that late calls do nothing. */
  observer: LayerObserver | undefined;

  /** The vote that counts now: the client's own, else the detected one. */
  get vote(): Vote | undefined {
    return this.visible ? (this.explicitVote ?? this.info?.vote) : undefined;
  }

  /** Whether it asks for speed, so that the display is not idle while it takes frames. */
  get wantsSpeed(): boolean {
    const vote = this.explicitVote;
    return vote !== undefined && this.visible && (vote.type === 'max' || isExplicit(vote));
  }

  setVote(vote: Vote | undefined): void {
    if (sameVote(vote, this.explicitVote)) return;
    this.explicitVote = vote && { ...vote };
    this.observer?.onLayerChanged(this);
  }

  setProperties({ visible = this.visible, focused = this.focused, area = this.area }: LayerProperties): void {
    const share = area > 0 ? Math.min(1, area) : 0;
    if (visible === this.visible && focused === this.focused && share === this.area) return;
    this.visible = visible;
    this.focused = focused;
    this.area = share;
    this.observer?.onLayerChanged(this);
  }

  recordFrameTaken(): void {
    if (this.wantsSpeed) this.observer?.onVoterActive();
  }

  setTakesFramesUnseen(takes: boolean): void {
    this.takesFramesUnseen = takes;
    this.recordFrameTaken();
  }

  recordUpdate(update: LayerUpdate): void {
    if (this.visible) this.observer?.onLayerUpdate(this, update);
  }
}
