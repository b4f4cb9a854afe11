// Reads a running daemon's status for screens that are frozen or gone.
import { screenText } from '../../display/screen/screen-text.js';
import type { ScreenState, Status } from '../../protocol/status.js';
import { type Finding, fine, problem } from './finding.js';

// biome-ignore format: one state a line
const ADVICE: Readonly<Partial<Record<ScreenState, readonly ['note' | 'warning', string]>>> = {
  frozen: ['warning', 'unless it is meant to be still, restart the program that draws it, or else the compositor'],
  unknown: ['note', 'start the program that draws; this is normal for the console, and for Xorg without page flips'],
  unwatched: ['note', 'to be told when it freezes, remove that key from the configuration, and reload'],
  unplugged: ['warning', 'check its cable and its power; if it is gone for good, restart the daemon'],
};

/** A dark screen is left out: its display is off, and that is a finding already. */
export function explainScreens({ screens = [] }: Status): Finding[] {
  return screens
    .filter(({ state }) => state !== 'dark')
    .map((screen) => {
      const message = `the screen on ${screen.name}: ${screenText(screen).join('; ')}`;
      const advice = ADVICE[screen.state];
      return advice ? problem('display', advice[0], message, advice[1]) : fine('display', message);
    });
}
