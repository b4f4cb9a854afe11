import { divisorsDownTo } from './candidates.js';
import { bestScoring, layerScore } from './layer-score.js';
import { hasVote, type LayerRequirement } from './vote.js';

/** An override slows all of a user's clients, those that did not vote too, so it stays usable. */
const MIN_OVERRIDE_HZ = 30;

/** For each user whose votes are served as well by a fraction of the render rate, that lower rate. */
export function contentOverrides(
  layers: readonly LayerRequirement[],
  renderHz: number,
  touch: boolean,
): Map<number, number> {
  const layersByUid = new Map<number, LayerRequirement[]>();
  for (const layer of layers) {
    const own = layersByUid.get(layer.uid) ?? [];
    own.push(layer);
    layersByUid.set(layer.uid, own);
  }

  const slowestFirst = divisorsDownTo(renderHz, MIN_OVERRIDE_HZ)
    .map((divisor) => renderHz / divisor)
    .reverse();
  const hzByUid = new Map<number, number>();
  for (const [uid, own] of layersByUid) {
    // A detected rate is no request: throttled to it, a client could never show that it wants more.
    if (hasVote(own, 'max') || hasVote(own, 'heuristic')) continue;
    if (touch && hasVote(own, 'exactOrMultiple')) continue;
    const bestHz = bestScoring(slowestFirst, (hz) =>
      own.reduce((total, { vote, weight }) => total + weight * layerScore(vote, hz, renderHz, true), 0),
    );
    if (bestHz !== undefined && bestHz < renderHz) hzByUid.set(uid, bestHz);
  }
  return hzByUid;
}

export function sameOverrides(a: ReadonlyMap<number, number>, b: ReadonlyMap<number, number>): boolean {
  return a.size === b.size && [...a].every(([uid, hz]) => b.get(uid) === hz);
}
