/*
 * A vote paces the connection that cast it: of the display's frames, that connection gets only every Nth.
 * A rate is paced only at a multiple of itself, since at any other its frames would be held less evenly.
 *
 *   30 fps on 120 Hz    every 4th, or every 2nd if the operator allows no less than 60
 *   30 fps on 59.94 Hz  every 2nd, since 0.1% off still counts
 *   24 fps on 90 Hz     all of them: holds differ by 11 ms, and at 30 Hz they would by 33
 *   normal on 144 Hz    every 2nd, since a category has no cadence and 72 is enough
 */
import { divisorsDownTo, inRange } from './candidates.js';
import { nearDivisor, reaches } from './divisor.js';
import type { PolicySettings } from './settings.js';
import { requestedHz, type Vote } from './vote.js';

/** The rate that the voter is held to, or undefined if it gets all of `renderHz`. */
export function pacedHz(
  vote: Vote,
  renderHz: number,
  { contentOverrides, primary, appRequest }: PolicySettings,
  touch: boolean,
): number | undefined {
  const wantedHz = requestedHz(vote);
  if (wantedHz === undefined || !contentOverrides) return undefined;
  // Video plays as well at a higher rate, and its controls should follow the finger.
  if (touch && vote.type === 'exactOrMultiple') return undefined;

  const range = {
    minHz: Math.min(primary.render.minHz, appRequest.render.minHz),
    maxHz: Math.max(primary.render.maxHz, appRequest.render.maxHz),
  };
  // The first fraction under the range's upper bound is never below half of that bound.
  const fastestFirst = divisorsDownTo(renderHz, Math.min(wantedHz, range.maxHz / 2))
    .map((divisor) => renderHz / divisor)
    .filter((hz) => inRange(hz, range));
  const suitable = fastestFirst.filter((hz) =>
    vote.type === 'category' ? reaches(hz, wantedHz) : nearDivisor(hz, wantedHz) > 0,
  );
  const hz = suitable.at(-1) ?? fastestFirst[0];
  return hz === renderHz ? undefined : hz;
}
