/*
 * The selector ranks rates by a sum of scores, and the top one can leave a voter worse off than no vote would:
 * for 60 fps it puts 50 Hz above 75 Hz. So the ranking is narrowed, one guarantee after another, and the best
 * that is left wins. Where voters' needs conflict, the larger layer is served.
 */
import { nearDivisor, reaches } from './divisor.js';
import type { RefreshRateSelector, Selection } from './refresh-rate-selector.js';
import { type LayerRequirement, requestedHz, type Vote } from './vote.js';

/** Rates this close are variants of one mode, as 59.94 and 60 Hz are. */
const VARIANT_TOLERANCE = 0.005;
/** The longest cadence that is looked for: 24 fps on 50 Hz repeats after 12 frames. */
const MAX_CADENCE_FRAMES = 12;
/** A cadence is exact if it drifts by less than this share, a tenth of the step between variants. */
const MAX_CADENCE_DRIFT = 0.0001;

const FIXED_RATE_VOTES: readonly Vote['type'][] = ['exactOrMultiple', 'exact'];
const CADENCE_VOTES: readonly Vote['type'][] = [...FIXED_RATE_VOTES, 'default'];
const NO_SIGNALS = { power: false, touch: false, idle: false };

/** The selection without the rates that would break a guarantee. */
export function keepGuarantees(
  selection: Selection,
  layers: readonly LayerRequirement[],
  selector: RefreshRateSelector,
): Selection {
  const { best, ranked, reason } = selection;
  if (reason !== 'votes' || ranked.length === 1) return selection;
  let left = ranked;
  const prefer = (isWanted: (hz: number) => boolean): void => {
    const wanted = left.filter(({ hz }) => isWanted(hz));
    if (wanted.length > 0) left = wanted;
  };
  const voters = layers.filter(({ weight }) => weight > 0).sort((a, b) => b.weight - a.weight);

  // No less than was asked for, if that can be had.
  for (const voter of voters) {
    const wantedHz = requestedHz(voter.vote) ?? 0;
    if (reaches(selector.highestHzFor(voter), wantedHz)) prefer((hz) => reaches(hz, wantedHz));
  }

  // No less even than with no vote. The operator's threshold gives that up for slow content, to save power.
  const others = voters.filter(({ vote }) => !CADENCE_VOTES.includes(vote.type));
  const unvotedHz = selector.select(others, NO_SIGNALS).best.hz;
  const rates = ratesOf(
    voters.filter((voter) => !selector.isBelowThreshold(voter)),
    CADENCE_VOTES,
  );
  for (const fps of rates) {
    const limit = judder(unvotedHz, fps) * (1 + VARIANT_TOLERANCE);
    prefer((hz) => judder(hz, fps) <= limit);
  }
  // No judder at all, if nobody has another wish.
  if (rates.length === voters.length) prefer((hz) => rates.every((fps) => judder(hz, fps) === 0));
  const acceptable = left;

  // Of the winner's variants, the one on which the cadence of film never slips.
  const winnerHz = (left[0] ?? best).hz;
  prefer((hz) => Math.abs(hz / winnerHz - 1) < VARIANT_TOLERANCE);
  for (const fps of ratesOf(voters, FIXED_RATE_VOTES)) prefer((hz) => repeatsExactly(hz, fps));
  return { best: left[0] ?? best, ranked: acceptable, reason };
}

function ratesOf(layers: readonly LayerRequirement[], types: readonly Vote['type'][]): number[] {
  return layers.flatMap(({ vote: { type, hz } }) => (hz !== undefined && types.includes(type) ? [hz] : []));
}

/** By how many seconds the holds of the content's frames differ: by one period, unless the rates divide. */
function judder(hz: number, fps: number): number {
  return nearDivisor(hz, fps) > 0 ? 0 : 1 / hz;
}

/** Whether a few frames take a whole number of vsyncs, as two at 24 fps take five at 60 Hz. */
function repeatsExactly(hz: number, fps: number): boolean {
  for (let frames = 1; frames <= MAX_CADENCE_FRAMES; frames++) {
    const vsyncs = (frames * hz) / fps;
    if (Math.abs(vsyncs / Math.round(vsyncs) - 1) < MAX_CADENCE_DRIFT) return true;
  }
  return false;
}
