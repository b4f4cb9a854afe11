import type { VsyncEvent } from '../protocol/event-record.js';
import { DisplayEventReceiver, type ReceiverOptions } from './display-event-receiver.js';
import { callApplication } from './errors.js';

/** In the order in which they run within a frame. */
const PHASES = ['input', 'animation', 'insetsAnimation', 'traversal', 'commit'] as const;
/** A request made this share of a frame before a wake-up may not get there in time, which is no skipped frame. */
const SKIP_TOLERANCE = 0.1;
/** setTimeout takes no more. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export type CallbackPhase = (typeof PHASES)[number];
/** `skippedFrames` is how many frames went by, just before this one, because the process was busy. */
export type FrameCallback = (frame: VsyncEvent, skippedFrames: number) => void;

interface Posted {
  readonly id: number;
  readonly callback: FrameCallback;
  readonly dueMs: number;
}

/** Runs posted callbacks on the next frame, phase by phase. It asks for a vsync only while something waits. */
export class Choreographer {
  /** All frames that were skipped so far. */
  skippedFrames = 0;
  private readonly queues = new Map(PHASES.map((phase) => [phase, new Map<number, Posted>()]));
  private nextId = 1;
  private delay: NodeJS.Timeout | undefined;
  private inFrame = false;
  private wantedSinceNs: bigint | undefined;

  private constructor(
    /** For votes, reports and display events. Its rate must stay 0. */
    readonly receiver: DisplayEventReceiver,
  ) {
    receiver.on('vsync', (frame) => this.runFrame(frame));
    receiver.on('close', () => clearTimeout(this.delay));
    receiver.unref();
  }

  static async connect(options: ReceiverOptions = {}): Promise<Choreographer> {
    return new Choreographer(await DisplayEventReceiver.connect(options));
  }

  /** Runs the callback once, on the first frame after the delay. Returns an id for `removeCallback`. */
  postCallback(phase: CallbackPhase, callback: FrameCallback, delayMs = 0): number {
    const queue = this.queues.get(phase);
    if (queue === undefined)
      throw new RangeError(`the phase must be one of ${PHASES.join(', ')}, not ${phase}`);
    if (typeof callback !== 'function') throw new TypeError('the callback must be a function');
    const id = this.nextId++;
    queue.set(id, { id, callback, dueMs: delayMs > 0 ? performance.now() + delayMs : 0 });
    if (!this.inFrame) this.scheduleFrame();
    return id;
  }

  postFrameCallback(callback: FrameCallback, delayMs = 0): number {
    return this.postCallback('animation', callback, delayMs);
  }

  removeCallback(id: number): void {
    for (const queue of this.queues.values()) queue.delete(id);
    if (!this.inFrame) this.scheduleFrame();
  }

  close(): void {
    this.receiver.close();
  }

  private scheduleFrame(): void {
    clearTimeout(this.delay);
    const waitMs = this.earliestDueMs() - performance.now();
    this.wantedSinceNs = waitMs <= 0 ? (this.wantedSinceNs ?? process.hrtime.bigint()) : undefined;
    if (waitMs === Number.POSITIVE_INFINITY) {
      this.receiver.unref();
      return;
    }
    this.receiver.ref();
    if (waitMs <= 0) this.receiver.requestNextVsync();
    else this.delay = setTimeout(() => this.scheduleFrame(), Math.min(waitMs, MAX_TIMEOUT_MS)).unref();
  }

  private earliestDueMs(): number {
    let earliestMs = Number.POSITIVE_INFINITY;
    for (const queue of this.queues.values()) {
      for (const { dueMs } of queue.values()) {
        if (dueMs === 0) return 0;
        earliestMs = Math.min(earliestMs, dueMs);
      }
    }
    return earliestMs;
  }

  private runFrame(frame: VsyncEvent): void {
    const waitedFrames =
      Number(frame.timestampNs - (this.wantedSinceNs ?? frame.timestampNs)) / frame.frameIntervalNs;
    const skippedFrames = Math.max(0, Math.floor(waitedFrames - SKIP_TOLERANCE));
    // What is posted during a frame is meant for the next, however long this one takes.
    this.wantedSinceNs = frame.timestampNs;
    this.skippedFrames += skippedFrames;
    this.inFrame = true;
    for (const queue of this.queues.values()) {
      if (queue.size > 0) this.runPhase(queue, frame, skippedFrames);
    }
    this.inFrame = false;
    this.scheduleFrame();
  }

  /** What a callback posts to a later phase runs in this frame; to its own or an earlier one, in the next. */
  private runPhase(queue: Map<number, Posted>, frame: VsyncEvent, skippedFrames: number): void {
    const firstUnposted = this.nextId;
    for (const { id, callback, dueMs } of queue.values()) {
      if (id >= firstUnposted) break;
      if (dueMs > 0 && dueMs > performance.now()) continue;
      queue.delete(id);
      // As in a browser, an error is reported and the other callbacks still run.
      callApplication(() => callback(frame, skippedFrames));
    }
  }
}
