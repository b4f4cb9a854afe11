import { SECOND } from '../../base/units.js';
import { FrameStats } from '../frames/frame-stats.js';
import type { Jank } from '../frames/jank.js';

/** Clients choose their names, and each becomes a label in the metrics. */
const MAX_NAMES = 32;
const FURTHER_NAMES = '(other)';
/** A name that has reported nothing for this long may give its place to a new one. */
const FORGOTTEN_AFTER_NS = 600 * SECOND;

interface FrameCounts {
  readonly fps: number;
  readonly total: number;
  readonly janky: number;
  readonly byCause: Readonly<Record<string, number>>;
}

export function frameCounts(stats: FrameStats, nowNs: number): FrameCounts {
  const byCause = Object.fromEntries(Object.entries(stats.byCause).filter(([, count]) => count > 0));
  return { fps: stats.fps(nowNs), total: stats.frames, janky: stats.jankyFrames, byCause };
}

/** Frame counts that outlive connections, so that a client's restart does not reset its counters. */
export class FrameStatsByName {
  private readonly entries = new Map<string, { stats: FrameStats; lastNs: number }>();

  record(name: string, jank: Jank, nowNs: number): void {
    const label = this.entries.has(name) || this.makeRoom(nowNs) ? name : FURTHER_NAMES;
    const entry = this.entries.get(label) ?? { stats: new FrameStats(), lastNs: nowNs };
    entry.lastNs = nowNs;
    entry.stats.record(jank, nowNs);
    this.entries.set(label, entry);
  }

  snapshot(nowNs: number): (FrameCounts & { name: string })[] {
    return [...this.entries].map(([name, { stats }]) => ({ name, ...frameCounts(stats, nowNs) }));
  }

  private makeRoom(nowNs: number): boolean {
    if (this.entries.size < MAX_NAMES) return true;
    for (const [name, { lastNs }] of this.entries) {
      if (nowNs - lastNs > FORGOTTEN_AFTER_NS) this.entries.delete(name);
    }
    return this.entries.size < MAX_NAMES;
  }
}
