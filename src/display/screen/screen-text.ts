// The words for a screen that `status`, `doctor` and the live page share.
import { SECOND } from '../../base/units.js';
import type { ScreenStatus } from '../../protocol/status.js';

export function formatSpan(ns: number): string {
  const seconds = ns / SECOND;
  if (seconds < 120) return `${seconds.toFixed(1)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

/** A word or two, and then what they mean. */
export function screenText({
  state,
  updateRateHz,
  unchangedNs,
}: ScreenStatus): [headline: string, detail: string] {
  switch (state) {
    case 'updating':
      return [`${updateRateHz?.toFixed(1)} updates/s`, `changed ${formatSpan(unchangedNs ?? 0)} ago`];
    case 'frozen':
      return ['frozen', `the picture has not changed for ${formatSpan(unchangedNs ?? 0)}`];
    case 'unknown':
      return ['cannot be told', 'nothing has been seen to flip'];
    case 'unwatched':
      return ['not watched', 'displays.watch_screens is off'];
    case 'dark':
      return ['dark', 'it is blanked, or no program has lit it'];
    case 'unplugged':
      return ['unplugged', 'it was connected earlier'];
  }
}
