import type { Clock } from '../../base/time-keeper.js';
import type { Layer, LayerUpdate } from './layer.js';
import { LayerInfo } from './layer-info.js';
import { type LayerRequirement, sameVote } from './vote.js';

/** Tracks the layers that have a say. One with no vote and no recent update is in neither set, and is free. */
export class LayerHistory {
  /** Frames around a mode change come at the display's pace, not the content's. */
  modeChangePending = false;
  private readonly voting = new Set<Layer>();
  private readonly watched = new Set<Layer>();
  private modeRatesHz: readonly number[] = [];
  private fastestModeHz = 0;

  constructor(private readonly clock: Clock) {}

  /** Whether votes can change with nothing but the passing of time. */
  get detecting(): boolean {
    return this.watched.size > 0;
  }

  get hasUnseenPlayer(): boolean {
    return [...this.voting].some((layer) => layer.takesFramesUnseen && layer.wantsSpeed);
  }

  setModeRates(modeRatesHz: readonly number[]): void {
    this.modeRatesHz = modeRatesHz;
    this.fastestModeHz = Math.max(...modeRatesHz);
  }

  /** Files a layer whose vote or properties changed. Returns whether that can change the summary. */
  refile(layer: Layer): boolean {
    if (!layer.visible || layer.explicitVote?.type === 'noVote') return this.remove(layer);
    if (layer.explicitVote === undefined) return this.voting.delete(layer) || this.watched.has(layer);
    this.unwatch(layer);
    this.voting.add(layer);
    return true;
  }

  /** Returns whether the layer had a say. */
  remove(layer: Layer): boolean {
    return this.unwatch(layer) || this.voting.delete(layer);
  }

  /** Feeds content detection, which leaves a layer with a vote of its own alone. */
  record(layer: Layer, { presentNs, animating = false }: LayerUpdate): void {
    if (layer.explicitVote !== undefined) return;
    const nowNs = this.clock.now();
    const frameNs = this.modeChangePending ? undefined : (presentNs ?? nowNs);
    layer.info ??= new LayerInfo();
    layer.info.record(nowNs, frameNs, animating, this.fastestModeHz);
    this.watched.add(layer);
  }

  clear(): void {
    for (const layer of this.watched) layer.info?.clearHistory();
  }

  stopDetecting(): void {
    for (const layer of this.watched) this.unwatch(layer);
  }

  /** Brings the detected votes up to date. */
  update(): void {
    const nowNs = this.clock.now();
    for (const layer of this.watched) {
      layer.info?.update(nowNs, this.modeRatesHz);
      // Its `info` stays, so that a layer that updates every few seconds is known to be infrequent.
      if (layer.vote === undefined) this.watched.delete(layer);
    }
  }

  /** The votes, with equal ones merged so that each is scored once. */
  summarize(): LayerRequirement[] {
    const merged = new Map<string, LayerRequirement>();
    let last: LayerRequirement | undefined;
    for (const layers of [this.voting, this.watched]) {
      for (const { vote, focused, area, info } of layers) {
        if (vote === undefined) continue;
        const tentative = info?.tentative === true;
        // Crowds of layers mostly vote alike, and making the key is most of the cost.
        if (last?.focused !== focused || last.tentative !== tentative || !sameVote(last.vote, vote)) {
          const key = `${focused} ${tentative} ${vote.type} ${vote.hz} ${vote.category}`;
          last = merged.get(key) ?? { vote, focused, tentative, weight: 0 };
          merged.set(key, last);
        }
        last.weight += area;
      }
    }
    return [...merged.values()];
  }

  private unwatch(layer: Layer): boolean {
    layer.info = undefined;
    return this.watched.delete(layer);
  }
}
