/*
 * How well a rate suits a vote, from 0 to 1. Take 24 fps film, a frame every 41.7 ms:
 *
 *   120 Hz  every frame lasts 5 vsyncs                                  1
 *    60 Hz  frames last 3, 2, 3, 2 vsyncs: the error cancels in 2       0.95 / 2
 *    90 Hz  frames last 4, 4, 4, 3 vsyncs: it takes longer to cancel    0.95 / 3
 */
import { SECOND, US } from '../../base/units.js';
import { divisor, nearDivisor, sameRate } from './divisor.js';
import type { RateRange } from './settings.js';
import { CATEGORY_RANGES, type Vote } from './vote.js';

/** Periods this close count as fitting each other. */
const MARGIN_NS = 800 * US;
/** Keeps a near fit below an exact one. */
const INEXACT = 0.95;
/** 59.94 fps on 60 Hz repeats one frame in a thousand: good, though short of a fit. */
const FRACTIONAL_PAIR_SCORE = 0.8;
/** A cadence that has not evened out in this many frames is as bad as any. */
const MAX_CADENCE_FRAMES = 10;
/** Broadcast rates, which judder visibly on any rate below 60 Hz that is not their multiple. */
const BROADCAST_HZ = [23.976, 25, 29.97, 50, 59.94];
/** Scores this close are a tie. */
const SCORE_TOLERANCE = 0.0001;

/** `canPace` says that the layer can be given a fraction of the rate. */
export function layerScore(vote: Vote, hz: number, highestHz: number, canPace: boolean): number {
  if (vote.type === 'max') return (hz / highestHz) ** 2;
  if (vote.type === 'category') return vote.category ? categoryScore(CATEGORY_RANGES[vote.category], hz) : 0;

  const wantedHz = vote.hz ?? 0;
  if (!(wantedHz > 0 && Number.isFinite(SECOND / wantedHz) && Number.isFinite(wantedHz))) return 0;
  const isMultiple = divisor(hz, wantedHz) > 0;
  if (vote.type === 'exact') {
    const multiple = nearDivisor(hz, wantedHz);
    if (multiple === 0 || (multiple > 1 && !canPace)) return 0;
    return isMultiple ? 1 : FRACTIONAL_PAIR_SCORE;
  }
  if (isMultiple) return 1;
  if (vote.type === 'default') return INEXACT * achievedShare(hz, wantedHz);
  if (vote.type === 'atLeast') return INEXACT * Math.min(1, hz / wantedHz) ** 2;
  return INEXACT * cadenceScore(hz, wantedHz);
}

/** The items that score at all, best first. Those in a tie keep their order. */
export function rankByScore<T>(items: readonly T[], score: (item: T) => number): T[] {
  const ranked: { item: T; score: number }[] = [];
  for (const item of items) {
    const entry = { item, score: score(item) };
    const index = ranked.findIndex((other) => entry.score > other.score * (1 + SCORE_TOLERANCE));
    if (entry.score > 0) ranked.splice(index < 0 ? ranked.length : index, 0, entry);
  }
  return ranked.map(({ item }) => item);
}

function categoryScore({ minHz, maxHz }: RateRange, hz: number): number {
  return achievedShare(hz, Math.min(maxHz, Math.max(minHz, hz)));
}

/** The share of its wanted rate that a client gets when each of its frames waits for a vsync. */
function achievedShare(hz: number, wantedHz: number): number {
  const periodNs = SECOND / hz;
  const frameNs = SECOND / wantedHz;
  const vsyncsPerFrame = Math.max(1, Math.ceil((frameNs - MARGIN_NS) / periodNs));
  return Math.min(1, frameNs / (vsyncsPerFrame * periodNs));
}

/** How evenly content with a fixed rate plays. */
function cadenceScore(hz: number, wantedHz: number): number {
  if (hz < 60 && !sameRate(hz, 60) && BROADCAST_HZ.some((rate) => sameRate(rate, wantedHz))) return 0;
  if (hz / wantedHz >= 0.75 && isFractionalMultiple(hz, wantedHz)) return FRACTIONAL_PAIR_SCORE;

  const periodNs = SECOND / hz;
  const frameNs = SECOND / wantedHz;
  const restNs = frameNs % periodNs;
  if (restNs <= MARGIN_NS || periodNs - restNs <= MARGIN_NS) return 1;
  if (frameNs < periodNs) return frameNs / periodNs / (MAX_CADENCE_FRAMES + 1);

  let errorNs = Math.abs(2 * restNs - periodNs);
  let frames = 2;
  for (; errorNs > MARGIN_NS && frames < MAX_CADENCE_FRAMES; frames++) errorNs = 2 * errorNs - periodNs;
  return 1 / frames;
}

/** Whether one rate is a multiple of the other but for NTSC's factor of 1000/1001. */
function isFractionalMultiple(a: number, b: number): boolean {
  const [low, high] = a < b ? [a, b] : [b, a];
  const multipleHz = low * Math.round(high / low);
  return sameRate(high, multipleHz * 1.001) || sameRate(high, multipleHz / 1.001);
}
