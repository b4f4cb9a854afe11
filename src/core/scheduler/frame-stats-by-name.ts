import { SECOND } from '../../base/units.js';
import { FrameStats } from '../frames/frame-stats.js';
import type { Jank } from '../frames/jank.js';

/** Clients choose their names, and each becomes a label in the metrics. */
const MAX_NAMES_PER_UID = 32;
/** Once there are this many in all, an ordinary user can add only a few. */
const MANY_NAMES = 128;
const FEW_NAMES_PER_UID = 4;
const FURTHER_NAMES = '(other)';
/** A name that has reported nothing for this long may give its place to a new one. */
const FORGOTTEN_AFTER_NS = 600 * SECOND;

interface FrameCounts {
  readonly fps: number;
  readonly total: number;
  readonly janky: number;
  readonly byCause: Readonly<Record<string, number>>;
}

interface NamedClient {
  readonly name: string;
  readonly peer: { readonly uid: number; readonly admin: boolean };
}

/** Frame counts that outlive connections, so that a client's restart does not reset its counters. */
export class FrameStatsByName {
  private readonly entries = new Map<
    string,
    { stats: FrameStats; lastNs: number; uid: number | undefined }
  >();

  record({ name, peer }: NamedClient, jank: Jank, nowNs: number): void {
    const label = this.entries.has(name) || this.hasRoom(peer, nowNs) ? name : FURTHER_NAMES;
    const uid = label === FURTHER_NAMES ? undefined : peer.uid;
    const entry = this.entries.get(label) ?? { stats: new FrameStats(), lastNs: nowNs, uid };
    entry.lastNs = nowNs;
    entry.stats.record(jank, nowNs);
    this.entries.set(label, entry);
  }

  snapshot(nowNs: number): (FrameCounts & { name: string })[] {
    return [...this.entries].map(([name, { stats }]) => ({
      name,
      fps: stats.fps(nowNs),
      total: stats.frames,
      janky: stats.jankyFrames,
      byCause: Object.fromEntries(Object.entries(stats.byCause).filter(([, count]) => count > 0)),
    }));
  }

  private hasRoom({ uid, admin }: NamedClient['peer'], nowNs: number): boolean {
    const fits = (): boolean => {
      let held = 0;
      for (const entry of this.entries.values()) if (entry.uid === uid) held++;
      return held < (admin || this.entries.size < MANY_NAMES ? MAX_NAMES_PER_UID : FEW_NAMES_PER_UID);
    };
    if (fits()) return true;
    for (const [name, { lastNs }] of this.entries) {
      if (nowNs - lastNs > FORGOTTEN_AFTER_NS) this.entries.delete(name);
    }
    return fits();
  }
}
