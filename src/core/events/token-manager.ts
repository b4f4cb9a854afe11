import type { VsyncEvent } from './vsync-event.js';

const EVENTS_REMEMBERED = 500;
/** Room grows with use, since a direct or short-lived client needs next to none. */
const GROWTH = 4;
const FIELDS = 7;

/** What a vsync id stands for. */
export interface Prediction {
  readonly startNs: number;
  readonly deadlineNs: number;
  readonly expectedPresentNs: number;
}

/** The daemon's one source of vsync ids. Clients that are woken together share theirs. */
export class VsyncIds {
  // A field that starts as undefined, as a parameter property does, would allocate at each change.
  private next = 0;

  constructor(firstId: number) {
    this.next = firstId;
  }

  mint(event: VsyncEvent): void {
    event.vsyncId = this.next + event.preferredIndex;
    this.next += event.timelineCount;
  }
}

/** The predictions that one connection was given. Each has its own, so none can expire another's. */
export class TokenManager {
  private ring = new Float64Array(0);
  private written = 0;
  private firstId = Number.POSITIVE_INFINITY;

  remember(event: VsyncEvent): void {
    if (this.written === 0) this.firstId = event.vsyncId - event.preferredIndex;
    const at = (this.written++ % EVENTS_REMEMBERED) * FIELDS;
    if (at === this.ring.length) this.grow();
    const { ring } = this;
    ring[at] = event.vsyncId;
    ring[at + 1] = event.preferredIndex;
    ring[at + 2] = event.timelineCount;
    ring[at + 3] = event.timestampNs;
    ring[at + 4] = event.deadlineNs;
    ring[at + 5] = event.expectedPresentNs;
    ring[at + 6] = event.frameIntervalNs;
  }

  resolve(vsyncId: number): Prediction | 'expired' | 'unknown' {
    const { ring } = this;
    if (vsyncId < this.firstId) return 'unknown';
    const oldest = Math.max(0, this.written - EVENTS_REMEMBERED);
    for (let index = this.written - 1; index >= oldest; index--) {
      const field = (offset: number): number => ring[(index % EVENTS_REMEMBERED) * FIELDS + offset] as number;
      const frames = vsyncId - field(0);
      if (frames < -field(1)) continue;
      if (frames >= field(2) - field(1)) return 'unknown';
      const shiftNs = frames * field(6);
      return { startNs: field(3), deadlineNs: field(4) + shiftNs, expectedPresentNs: field(5) + shiftNs };
    }
    return 'expired';
  }

  private grow(): void {
    const ring = new Float64Array(FIELDS * Math.min(EVENTS_REMEMBERED, GROWTH * this.written));
    ring.set(this.ring);
    this.ring = ring;
  }
}
