/** Only content detection votes `heuristic`. */
type VoteType =
  | 'default'
  | 'exactOrMultiple'
  | 'exact'
  | 'atLeast'
  | 'category'
  | 'min'
  | 'max'
  | 'noPreference'
  | 'heuristic';
export type VoteCategory = 'low' | 'normal' | 'high';

/** A vote that lacks the `hz` or `category` that its type needs scores nothing. */
export interface Vote {
  readonly type: VoteType;
  readonly hz?: number;
  readonly category?: VoteCategory;
}

/** The vote of one or more of a user's layers. Its weight is their share of the display's area. */
export interface LayerRequirement {
  readonly vote: Vote;
  readonly uid: number;
  readonly focused: boolean;
  weight: number;
}

/** Whether the vote names a rate, or a band of rates, that its client asked for. */
export function isExplicit({ type }: Vote): boolean {
  return type !== 'heuristic' && type !== 'max' && type !== 'min' && type !== 'noPreference';
}

export function hasVote(layers: readonly LayerRequirement[], type: VoteType): boolean {
  return layers.some(({ vote }) => vote.type === type);
}

export function sameVote(a: Vote | undefined, b: Vote | undefined): boolean {
  return a?.type === b?.type && a?.hz === b?.hz && a?.category === b?.category;
}
