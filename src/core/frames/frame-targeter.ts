import { MS } from '../../base/units.js';
import type { PresentFence } from '../timing/vsync-reactor.js';

/** A frame that begins right after a vsync can overtake the report of that vsync's present. */
const FENCE_GRACE_NS = 1 * MS;
/** A fence this long overdue (or this many periods, on a slow display) is taken to be lost. */
const FENCE_TIMEOUT_NS = 100 * MS;
const FENCE_TIMEOUT_PERIODS = 3;

export interface FrameStart {
  readonly beginNs: number;
  readonly scheduledVsyncNs: number;
  readonly periodNs: number;
  readonly sfDurationNs: number;
  readonly nextVsyncAfter: (timeNs: number) => number;
}

interface FrameTarget {
  readonly expectedPresentNs: number;
  /** Presenting sooner could land on the vsync before. Undefined when the frame ahead prevents that. */
  readonly earliestPresentNs: number | undefined;
  /** The past frame should be on screen by now, and is not. */
  readonly framePending: boolean;
  /** The past frame is pending, or was shown late. */
  readonly frameMissed: boolean;
  readonly missedBy: 'gpu' | 'hardware' | undefined;
  /** Skip this frame and schedule another, so that frames do not queue up behind the pending one. */
  readonly backpressure: boolean;
}

interface SubmittedFrame {
  readonly expectedPresentNs: number;
  readonly fence: PresentFence;
  readonly usedGpu: boolean;
  countedAsMissed: boolean;
}

/**
 * Picks the vsync that a compositor frame aims at, and checks on the *past frame*: the newest one whose own
 * vsync has gone by. Frames after it are rightly still in flight, however many there are.
 */
export class FrameTargeter {
  /** Each frame counts once, however long it stays pending. */
  readonly missed = { total: 0, gpu: 0, hardware: 0 };
  private readonly gpuBackpressure: boolean;
  /** Oldest first; after `beginFrame`, none is older than the past frame. */
  private readonly frames: SubmittedFrame[] = [];
  private expectedPresentNs = 0;
  /** Set by a lost fence until one signals, or a compositor that stops reporting would stall on each frame. */
  private fencesLost = false;

  constructor({ gpuBackpressure = true }: { gpuBackpressure?: boolean } = {}) {
    this.gpuBackpressure = gpuBackpressure;
  }

  /** How long a pending fence is worth waiting for before `beginFrame`. */
  get graceNs(): number {
    return this.gpuBackpressure || !this.frames.at(-1)?.usedGpu ? FENCE_GRACE_NS : 0;
  }

  isPastFencePending({ beginNs, periodNs }: Pick<FrameStart, 'beginNs' | 'periodNs'>): boolean {
    const past = this.pastFrame(beginNs);
    if (past === undefined || past.fence.signalTimeNs !== undefined || this.fencesLost) return false;
    return beginNs - past.expectedPresentNs < Math.max(FENCE_TIMEOUT_NS, FENCE_TIMEOUT_PERIODS * periodNs);
  }

  beginFrame(start: FrameStart): FrameTarget {
    const { beginNs, periodNs } = start;
    const expectedPresentNs = expectedPresent(start);
    this.expectedPresentNs = expectedPresentNs;

    const past = this.pastFrame(beginNs);
    const framePending = this.isPastFencePending(start);
    let missedBy: FrameTarget['missedBy'];
    if (past !== undefined) {
      this.retireBefore(past, periodNs);
      this.fencesLost = past.fence.signalTimeNs === undefined && !framePending;
      if (framePending || shownLate(past, periodNs)) missedBy = this.countMiss(past);
    }
    const mayLandEarly = !framePending || expectedPresentNs - beginNs > 2 * periodNs;
    return {
      expectedPresentNs,
      earliestPresentNs: mayLandEarly ? expectedPresentNs - periodNs : undefined,
      framePending,
      frameMissed: missedBy !== undefined,
      missedBy,
      backpressure: framePending && (this.gpuBackpressure || missedBy === 'hardware'),
    };
  }

  /** The frame last begun was handed to the display. Not called for a frame that drew nothing. */
  endFrame(fence: PresentFence, usedGpu: boolean): void {
    if (this.frames.at(-1)?.expectedPresentNs === this.expectedPresentNs) this.frames.pop();
    this.frames.push({ expectedPresentNs: this.expectedPresentNs, fence, usedGpu, countedAsMissed: false });
  }

  /** The frame will never be shown, so nothing should wait for it. */
  dropFrame(fence: PresentFence): void {
    const index = this.frames.findIndex((frame) => frame.fence === fence);
    if (index >= 0) this.frames.splice(index, 1);
  }

  private pastFrame(beginNs: number): SubmittedFrame | undefined {
    let past: SubmittedFrame | undefined;
    for (const frame of this.frames) if (frame.expectedPresentNs <= beginNs) past = frame;
    return past;
  }

  private retireBefore(past: SubmittedFrame, periodNs: number): void {
    for (let frame = this.frames[0]; frame !== undefined && frame !== past; frame = this.frames[0]) {
      if (shownLate(frame, periodNs)) this.countMiss(frame);
      this.frames.shift();
    }
  }

  private countMiss(frame: SubmittedFrame): 'gpu' | 'hardware' {
    const culprit = frame.usedGpu ? 'gpu' : 'hardware';
    if (!frame.countedAsMissed) {
      frame.countedAsMissed = true;
      this.missed.total++;
      this.missed[culprit]++;
    }
    return culprit;
  }
}

function expectedPresent(start: FrameStart): number {
  if (start.scheduledVsyncNs >= start.beginNs) return start.scheduledVsyncNs;
  const extraPeriods = Math.max(0, Math.ceil(start.sfDurationNs / start.periodNs) - 1);
  return start.nextVsyncAfter(start.beginNs) + extraPeriods * start.periodNs;
}

function shownLate({ fence, expectedPresentNs }: SubmittedFrame, periodNs: number): boolean {
  return fence.signalTimeNs !== undefined && fence.signalTimeNs > expectedPresentNs + periodNs / 2;
}
