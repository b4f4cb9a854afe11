import { MS, SECOND } from '../base/units.js';
import type { DisplayMode } from '../core/timing/display.js';

export function formatMode({ width, height, periodNs }: DisplayMode): string {
  return `${width}x${height} ${(SECOND / periodNs).toFixed(3)} Hz`;
}

export function formatBlanking({ blankingNs }: DisplayMode): string {
  return `blanking ${(blankingNs / MS).toFixed(3)} ms`;
}
