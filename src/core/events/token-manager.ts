import type { VsyncEvent } from './vsync-event.js';

const EVENTS_REMEMBERED = 500;
/**
 * Room grows by pages, since a direct or short-lived client needs next to none. A crowd that connected together also
 * grows together, so a larger step would cost everyone a frame.
 */
const EVENTS_PER_PAGE = 25;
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
  private readonly pages: Float64Array[] = [];
  private written = 0;
  private firstId = Number.POSITIVE_INFINITY;

  remember(event: VsyncEvent): void {
    if (this.written === 0) this.firstId = event.vsyncId - event.preferredIndex;
    const page = this.pageOf(this.written);
    const at = offsetOf(this.written++);
    page[at] = event.vsyncId;
    page[at + 1] = event.preferredIndex;
    page[at + 2] = event.timelineCount;
    page[at + 3] = event.timestampNs;
    page[at + 4] = event.deadlineNs;
    page[at + 5] = event.expectedPresentNs;
    page[at + 6] = event.frameIntervalNs;
  }

  resolve(vsyncId: number): Prediction | 'expired' | 'unknown' {
    if (vsyncId < this.firstId) return 'unknown';
    const oldest = Math.max(0, this.written - EVENTS_REMEMBERED);
    for (let index = this.written - 1; index >= oldest; index--) {
      const page = this.pageOf(index);
      const at = offsetOf(index);
      const field = (offset: number): number => page[at + offset] as number;
      const frames = vsyncId - field(0);
      if (frames < -field(1)) continue;
      if (frames >= field(2) - field(1)) return 'unknown';
      const shiftNs = frames * field(6);
      return { startNs: field(3), deadlineNs: field(4) + shiftNs, expectedPresentNs: field(5) + shiftNs };
    }
    return 'expired';
  }

  private pageOf(index: number): Float64Array {
    const number = Math.floor((index % EVENTS_REMEMBERED) / EVENTS_PER_PAGE);
    this.pages[number] ??= new Float64Array(EVENTS_PER_PAGE * FIELDS);
    return this.pages[number];
  }
}

function offsetOf(index: number): number {
  return (index % EVENTS_PER_PAGE) * FIELDS;
}
