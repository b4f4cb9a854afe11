import { MS, SECOND } from '../../base/units.js';
import type { VblankQueue } from '../../display/drm/realtime/vblank-queue.js';
import type { Looper } from '../../os/looper.js';
import { type Finding, fine, problem } from './finding.js';

/** Half a second at 60 Hz. */
const VBLANKS_WANTED = 30;
/** Long enough for a panel that must first wake from self refresh. */
const PATIENCE_NS = 3 * SECOND;
/** A mode's clock is off by far less than this; variable refresh and interlacing by far more. */
const RATE_TOLERANCE = 0.02;

interface LitDisplay {
  readonly name: string;
  readonly crtcId: number;
  readonly periodNs: number;
}

interface Vblank {
  readonly timeNs: number;
  readonly sequence: number;
}

/** Waits for real vblanks, the way that the daemon does. */
export function checkVblanks(looper: Looper, queue: VblankQueue, display: LitDisplay): Finding {
  const vblanks: Vblank[] = [];
  let off = false;
  const stopListening = queue.listen(display.crtcId, {
    onVblank: (timeNs, sequence) => void vblanks.push({ timeNs, sequence }),
    onOff: () => {
      off = true;
    },
  });
  const endNs = looper.now() + PATIENCE_NS;
  while (vblanks.length < VBLANKS_WANTED && !off && looper.now() < endNs) {
    if (queue.request(display.crtcId)) looper.turn(Math.max(0, Math.ceil((endNs - looper.now()) / MS)));
    else off = true;
  }
  stopListening();
  if (!off) return judgeVblanks(display, vblanks);
  return problem(
    'vblank',
    'warning',
    `${display.name} went off, or refuses to wait`,
    'wake it, and check again',
  );
}

export function judgeVblanks(
  { name, periodNs }: Omit<LitDisplay, 'crtcId'>,
  vblanks: readonly Vblank[],
): Finding {
  const [first, last] = [vblanks[0], vblanks.at(-1)];
  if (!first || !last || last.sequence <= first.sequence || last.timeNs <= first.timeNs) {
    const message = `${name} is lit, but gave no run of vblanks in ${PATIENCE_NS / SECOND} s`;
    return problem('vblank', 'failure', message, 'look for errors of the graphics driver in "journalctl -k"');
  }
  const hz = (SECOND * (last.sequence - first.sequence)) / (last.timeNs - first.timeNs);
  const modeHz = SECOND / periodNs;
  const message = `${name} gave ${vblanks.length} vblanks at ${hz.toFixed(3)} Hz; its mode says ${modeHz.toFixed(3)} Hz`;
  if (Math.abs(hz / modeHz - 1) <= RATE_TOLERANCE) return fine('vblank', message);
  const fix =
    'if variable refresh is on, turn it off; a steady rate needs nothing, as the daemon goes by measurement';
  return problem('vblank', 'warning', message, fix);
}
