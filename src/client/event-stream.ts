import { MS } from '../base/units.js';
import type { VsyncEvent } from '../protocol/event-record.js';

/** At high rates a frame's delay is ordinary, and no sign that the client was blocked. */
const MIN_STALE_NS = 12 * MS;

type Timed = Pick<VsyncEvent, 'vsyncId' | 'timestampNs' | 'expectedPresentNs' | 'frameIntervalNs'>;

/** Whether the wake-up after this one is due already, which means that the client was blocked. */
export function isStale(event: Timed, rate: number, minStaleNs = MIN_STALE_NS): boolean {
  const ageNs = Number(process.hrtime.bigint() - event.timestampNs);
  return ageNs > Math.max(minStaleNs, event.frameIntervalNs * Math.max(1, rate));
}

/** Makes one stream of the daemon's events and the local timer's: it never repeats a vsync, and is never behind. */
export class EventStream {
  lastPresentNs = 0n;
  private lastWasLocal = false;
  private droppedStale = false;

  constructor(private readonly minStaleNs = MIN_STALE_NS) {}

  /**
   * A stale event is dropped, since a current one is at most a frame away. A second in a row is replaced by the
   * newest that is due, because a client that is always busy would otherwise get none.
   */
  judge(event: Timed, rate: number): 'deliver' | 'drop' | 'replace' {
    // The local timer and the daemon may both tick for one vsync, and differ a little on its time.
    const sameVsyncNs = (event.vsyncId === 0n) === this.lastWasLocal ? 0 : event.frameIntervalNs / 2;
    if (Number(event.expectedPresentNs - this.lastPresentNs) <= sameVsyncNs) return 'drop';
    if (!isStale(event, rate, this.minStaleNs)) return 'deliver';
    if (this.droppedStale) return 'replace';
    this.droppedStale = true;
    return 'drop';
  }

  onDelivered(event: Timed): void {
    this.droppedStale = false;
    this.lastPresentNs = event.expectedPresentNs;
    this.lastWasLocal = event.vsyncId === 0n;
  }
}
