import { MS } from '../../../base/units.js';
import type { DisplayMode } from '../../../core/timing/display.js';
import type { ModeTimings } from '../../../os/libdrm.js';

const FLAG_INTERLACE = 1 << 4;
const FLAG_DOUBLE_SCAN = 1 << 5;
const TYPE_PREFERRED = 1 << 3;

/** The time between vblanks, to the nearest ns. Some virtual drivers leave the timings zero: they have none. */
export function modePeriodNs(mode: ModeTimings): number | undefined {
  // The clock is in kHz, so pixels over clock are milliseconds.
  let periodNs = (mode.htotal * mode.vtotal * MS) / mode.clock;
  // An interlaced frame is two fields, each with a vblank.
  if (mode.flags & FLAG_INTERLACE) periodNs /= 2;
  if (mode.flags & FLAG_DOUBLE_SCAN) periodNs *= 2;
  if (mode.vscan > 1) periodNs *= mode.vscan;
  return Number.isFinite(periodNs) && periodNs >= 1 ? Math.round(periodNs) : undefined;
}

/** The modes of one connector. DRM gives modes no ids, so this numbers them as it first sees them. */
export class ModeCatalog {
  private readonly known = new Map<string, DisplayMode>();
  private lastLit: DisplayMode | undefined;

  /** `mode` is the current one, else the last, else the preferred. `all` holds it, and no mode twice. */
  update(
    offered: readonly ModeTimings[],
    current: ModeTimings | undefined,
  ): { mode: DisplayMode | undefined; all: DisplayMode[] } {
    const preferredFirst = [...offered].sort((a, b) => (b.type & TYPE_PREFERRED) - (a.type & TYPE_PREFERRED));
    const all = new Set(preferredFirst.flatMap((timings) => this.register(timings) ?? []));
    if (current) this.lastLit = this.register(current);
    const mode = this.lastLit ?? [...all][0];
    return { mode, all: mode ? [...all.add(mode)] : [] };
  }

  private register(timings: ModeTimings): DisplayMode | undefined {
    const { hdisplay: width, vdisplay: height } = timings;
    const periodNs = modePeriodNs(timings);
    if (periodNs === undefined) return undefined;
    // Interlace and double scan change how long a row takes, but not the share of rows that are blank.
    const totalLines = timings.vtotal;
    const blankingNs = Math.round((periodNs * Math.max(0, totalLines - height)) / totalLines);
    const key = `${width}x${height}/${totalLines}@${periodNs}`;
    const mode = { id: this.known.size, width, height, periodNs, blankingNs, totalLines };
    if (!this.known.has(key)) this.known.set(key, mode);
    return this.known.get(key);
  }
}
