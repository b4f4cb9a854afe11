import { MinHeap } from './min-heap.js';
import type { TimeKeeper, Timer } from './time-keeper.js';
import { MS, US } from './units.js';

/** After this long the loop looks at its timers again. */
const SLICE_NS = 50 * US;
/** Requests may take this share of a core. Under SCHED_FIFO nothing else would stop a flood from taking it all. */
const SHARE = 0.25;
/** Saved-up time, which lets a crowd of clients connect at full speed. */
const BURST_NS = 20 * MS;
/** A rest is at most this long, however long the step before it took: that step may have been a SIGSTOP. */
const MAX_REST_NS = 4 * MS;
const MIN_REST_NS = 1 * MS;

/** Work that comes in short steps. */
export class Task {
  /** The time that it has used, counted from where the queue stood when it last woke. */
  key = 0;
  heapIndex = 0;

  /** `step` returns whether there is more to do. */
  constructor(readonly step: () => boolean) {}
}

/**
 * All that the timing thread does besides frames. Whoever has used the least time goes next (start-time fair
 * queueing), so a client with one request never waits behind those that flood.
 */
export class WorkQueue {
  private readonly ready = new MinHeap<Task>();
  private readonly restTimer: Timer;
  private resting = false;
  private virtualNs = 0;
  private creditNs = BURST_NS;
  private creditedAtNs: number;

  constructor(private readonly time: TimeKeeper) {
    this.creditedAtNs = time.now();
    this.restTimer = time.createTimer(() => {
      this.resting = false;
    });
  }

  get runnable(): boolean {
    return !this.resting && this.ready.first !== undefined;
  }

  wake(task: Task): void {
    if (this.ready.has(task)) return;
    task.key = Math.max(task.key, this.virtualNs);
    this.ready.put(task);
  }

  runSlice(): void {
    const startNs = this.time.now();
    let nowNs = startNs;
    for (
      let task = this.ready.first;
      task !== undefined && nowNs - startNs < SLICE_NS;
      task = this.ready.first
    ) {
      this.ready.remove(task);
      this.virtualNs = task.key;
      const more = task.step();
      const beforeNs = nowNs;
      nowNs = this.time.now();
      task.key += Math.min(nowNs - beforeNs, MAX_REST_NS);
      if (more || this.ready.has(task)) this.ready.put(task);
    }
    this.charge(nowNs - startNs, nowNs);
  }

  private charge(usedNs: number, nowNs: number): void {
    const earnedNs = SHARE * (nowNs - this.creditedAtNs);
    this.creditedAtNs = nowNs;
    this.creditNs = Math.max(-SHARE * MAX_REST_NS, Math.min(BURST_NS, this.creditNs + earnedNs) - usedNs);
    if (this.creditNs >= 0) return;
    this.resting = true;
    this.restTimer.armAt(nowNs + Math.max(MIN_REST_NS, -this.creditNs / SHARE));
  }
}
