// Judges what the kernel says of a display's vblanks, with no daemon involved.
import { SECOND } from '../../base/units.js';
import type { VblankQueue } from '../../display/drm/realtime/vblank-queue.js';
import { type Finding, fine, formatNs, problem } from './finding.js';
import { type Vblank, VblankRecorder } from './vblank-recorder.js';

/** Half a second at 60 Hz. */
const VBLANKS_WANTED = 30;
/** Long enough for a panel that must first wake from self refresh. */
const PATIENCE_MS = 3000;
/** A mode's clock is off by far less than this; variable refresh and interlacing by far more. */
const RATE_TOLERANCE = 0.02;

export interface LitDisplay {
  readonly name: string;
  readonly crtcId: number;
  readonly periodNs: number;
}

export async function checkVblanks(queue: VblankQueue, display: LitDisplay): Promise<Finding> {
  const recorder = new VblankRecorder(queue, display.crtcId);
  await recorder.until(({ length }) => length >= VBLANKS_WANTED, PATIENCE_MS);
  recorder.stop();
  if (!recorder.refused) return judgeVblanks(display, recorder.vblanks.slice(0, VBLANKS_WANTED));
  const fix =
    "some drivers, such as DisplayLink's, always refuse; a timer then runs at the mode's rate, but not in step with the panel";
  return problem('vblank', 'warning', `${display.name} went off, or its driver refuses vblank events`, fix);
}

export function judgeVblanks(
  { name, periodNs }: Omit<LitDisplay, 'crtcId'>,
  vblanks: readonly Vblank[],
): Finding {
  const [first, last] = [vblanks[0], vblanks.at(-1)];
  if (!first || !last || last.sequence <= first.sequence || last.timeNs <= first.timeNs) {
    const message = `${name} is lit, but gave no usable series of vblanks in ${PATIENCE_MS / 1000} s`;
    return problem('vblank', 'failure', message, 'look for errors of the graphics driver in "journalctl -k"');
  }
  const countedNs = (last.timeNs - first.timeNs) / (last.sequence - first.sequence);
  const gapsNs = vblanks.slice(1).map(({ timeNs }, i) => timeNs - (vblanks[i] as Vblank).timeNs);
  const usualGapNs = gapsNs.sort((a, b) => a - b)[gapsNs.length >> 1] as number;
  const fitsMode = (ns: number): boolean => Math.abs(ns / periodNs - 1) <= RATE_TOLERANCE;
  const miscounts = !fitsMode(countedNs) && fitsMode(usualGapNs);

  const offGridNs = vblanks.map(({ timeNs, sequence }) =>
    Math.abs(timeNs - first.timeNs - (sequence - first.sequence) * countedNs),
  );
  const aheadNs = Math.max(...vblanks.map(({ timeNs, receivedNs }) => timeNs - receivedNs));
  const hz = (ns: number): string => `${(SECOND / ns).toFixed(3)} Hz`;
  const message =
    `${name} gave ${vblanks.length} vblanks at ${hz(miscounts ? usualGapNs : countedNs)}; ` +
    `its mode says ${hz(periodNs)}. They lie within ${formatNs(Math.max(...offGridNs))} of a steady beat, and are ` +
    `stamped ${formatNs(Math.abs(aheadNs))} ${aheadNs > 0 ? 'after' : 'before'} they arrive`;
  if (fitsMode(countedNs)) return fine('vblank', message);
  if (miscounts) {
    const counter = `The counter grows by ${(usualGapNs / countedNs).toFixed(1)} for each`;
    return problem(
      'vblank',
      'note',
      `${message}. ${counter}`,
      'none is needed: the daemon goes by the mode and the timestamps',
    );
  }
  const fix =
    'this is normal if the panel slows down when idle (DRRS, variable refresh); run doctor again while something animates';
  return problem('vblank', 'warning', message, fix);
}
