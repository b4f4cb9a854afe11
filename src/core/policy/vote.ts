import type { RateRange } from './settings.js';

/** Only content detection votes `heuristic`. `noVote` has no say, and keeps content detection away. */
type VoteType =
  | 'default'
  | 'exactOrMultiple'
  | 'exact'
  | 'atLeast'
  | 'category'
  | 'min'
  | 'max'
  | 'noPreference'
  | 'noVote'
  | 'heuristic';
type VoteCategory = 'low' | 'normal' | 'high';

export const CATEGORY_RANGES: Record<VoteCategory, RateRange> = {
  low: { minHz: 30, maxHz: 120 },
  normal: { minHz: 60, maxHz: 120 },
  high: { minHz: 90, maxHz: 120 },
};

/** A vote that lacks the `hz` or `category` that its type needs scores nothing. */
export interface Vote {
  readonly type: VoteType;
  readonly hz?: number;
  readonly category?: VoteCategory;
}

/** The vote of one or more layers. Its weight is their share of the display's area. */
export interface LayerRequirement {
  readonly vote: Vote;
  readonly focused: boolean;
  /** A detected rate that has not lasted yet. */
  readonly tentative?: boolean;
  weight: number;
}

/** The lowest rate that the client asked for. Undefined for a detected rate, and for a vote that names none. */
export function requestedHz({ type, hz, category }: Vote): number | undefined {
  if (type === 'heuristic') return undefined;
  return category === undefined ? hz : CATEGORY_RANGES[category].minHz;
}

/** Whether the vote names a rate, or a band of rates, that its client asked for. */
export function isExplicit(vote: Vote): boolean {
  return requestedHz(vote) !== undefined;
}

export function hasVote(layers: readonly LayerRequirement[], type: VoteType): boolean {
  return layers.some(({ vote }) => vote.type === type);
}

export function sameVote(a: Vote | undefined, b: Vote | undefined): boolean {
  return a?.type === b?.type && a?.hz === b?.hz && a?.category === b?.category;
}
