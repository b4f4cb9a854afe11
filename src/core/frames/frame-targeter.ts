/*
 * Android reads a present fence the moment that it signals. Here a report stands in for it, which crosses an
 * event loop and a socket. So a frame is missed only if the time in its report says so, and a report that
 * has not come holds the next frame back only once it is later than this compositor's reports usually are.
 */
import { MS } from '../../base/units.js';
import type { PresentFence } from '../timing/vsync-reactor.js';

/** A report that should come within this time is worth a wait before the next frame. */
const REPORT_WAIT_NS = 1 * MS;
/** A report is due after this many times the longest recent delay. */
const REPORT_DELAY_MARGIN = 1.5;
/** What is left of that delay after each prompter report. */
const REPORT_DELAY_DECAY = 0.95;
const MAX_REPORT_DELAY_NS = 50 * MS;
/** A fence this long overdue (or this many periods, on a slow display) is taken to be lost. */
const FENCE_TIMEOUT_NS = 100 * MS;
const FENCE_TIMEOUT_PERIODS = 3;

export interface FrameStart {
  readonly beginNs: number;
  readonly scheduledVsyncNs: number;
  /** The display's own period, whatever the render rate. */
  readonly periodNs: number;
  readonly sfDurationNs: number;
  /** The least time that the display hardware takes from a flip to showing it. */
  readonly minHardwareDurationNs?: number;
  /** The screen's vsyncs may lie anywhere between the predicted ones. */
  readonly phaseUnknown?: boolean;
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
  /** Skip this frame and schedule another, so that frames do not queue up behind the pending one. */
  readonly backpressure: boolean;
}

interface Aim {
  readonly expectedPresentNs: number;
  readonly periodNs: number;
  readonly phaseUnknown: boolean;
}

export interface FrameInFlight extends Aim {
  readonly fence: PresentFence;
  readonly usedGpu: boolean;
  readonly finishedNs: number;
}

/**
 * Picks the vsync that a compositor frame aims at, and checks on the *past frame*: the newest one whose fate
 * should be known by now. Frames after it are rightly still in flight, however many there are.
 */
export class FrameTargeter {
  /** Frames whose reports showed them late. */
  readonly missed = { total: 0, gpu: 0, hardware: 0 };
  private readonly gpuBackpressure: boolean;
  /** Oldest first; after `beginFrame`, none is older than the past frame. */
  private frames: FrameInFlight[] = [];
  private aim: Aim = { expectedPresentNs: 0, periodNs: 0, phaseUnknown: false };
  private reportDelayNs = 0;
  private lastPresentNs = -Infinity;
  /** Set by a lost fence until one signals, or a compositor that stops reporting would stall on each frame. */
  private fencesLost = false;

  constructor({ gpuBackpressure = true }: { gpuBackpressure?: boolean } = {}) {
    this.gpuBackpressure = gpuBackpressure;
  }

  /** How long to wait for the past frame's report before `beginFrame`. The frame keeps half of its time. */
  graceNs(start: FrameStart): number {
    if (!this.holdsBack(this.pendingFrame(start))) return 0;
    return Math.min(start.periodNs, expectedPresent(start) - start.beginNs) / 2;
  }

  beginFrame(start: FrameStart): FrameTarget {
    const { beginNs, periodNs, minHardwareDurationNs = 0, phaseUnknown = false } = start;
    const expectedPresentNs = expectedPresent(start);
    this.aim = { expectedPresentNs, periodNs, phaseUnknown };

    const past = this.pastFrame(beginNs);
    const pending = this.pendingFrame(start);
    const framePending = pending !== undefined;
    if (past !== undefined) {
      this.frames.splice(0, this.frames.indexOf(past));
      this.fencesLost = past.fence.signalTimeNs === undefined && !framePending;
    }
    const mayLandEarly = !framePending || expectedPresentNs - beginNs > 2 * periodNs;
    return {
      expectedPresentNs,
      earliestPresentNs: mayLandEarly ? expectedPresentNs - periodNs - minHardwareDurationNs : undefined,
      framePending,
      frameMissed: framePending || (past !== undefined && shownLate(past)),
      backpressure: this.holdsBack(pending),
    };
  }

  /** The frame last begun was handed to the display. Not called for a frame that drew nothing. */
  endFrame(fence: PresentFence, usedGpu: boolean, finishedNs: number): FrameInFlight {
    const frame = { ...this.aim, fence, usedGpu, finishedNs };
    this.frames.push(frame);
    return frame;
  }

  /** The frame's fence has just signalled. */
  onPresent(frame: FrameInFlight, nowNs: number, gpuFinishedNs: number | undefined): void {
    const { signalTimeNs: presentedNs = nowNs } = frame.fence;
    const delayNs = Math.min(nowNs - presentedNs, MAX_REPORT_DELAY_NS);
    this.reportDelayNs = Math.max(delayNs, this.reportDelayNs * REPORT_DELAY_DECAY);
    this.lastPresentNs = presentedNs;
    if (!shownLate(frame)) return;
    const byGpu = gpuFinishedNs === undefined ? frame.usedGpu : gpuFinishedNs > frame.expectedPresentNs;
    this.missed.total++;
    this.missed[byGpu ? 'gpu' : 'hardware']++;
  }

  /** The frame will not be shown on the pacesetter, so nothing should wait for it. */
  dropFrame(frame: FrameInFlight): void {
    this.frames = this.frames.filter((each) => each !== frame);
  }

  private holdsBack(pending: FrameInFlight | undefined): boolean {
    return pending !== undefined && (this.gpuBackpressure || !pending.usedGpu);
  }

  private pendingFrame({ beginNs, periodNs }: FrameStart): FrameInFlight | undefined {
    const past = this.pastFrame(beginNs);
    if (past === undefined || past.fence.signalTimeNs !== undefined || this.fencesLost) return undefined;
    const timeoutNs = Math.max(FENCE_TIMEOUT_NS, FENCE_TIMEOUT_PERIODS * periodNs);
    return beginNs - past.expectedPresentNs < timeoutNs ? past : undefined;
  }

  private pastFrame(beginNs: number): FrameInFlight | undefined {
    let past: FrameInFlight | undefined;
    for (const frame of this.frames) {
      if (frame.expectedPresentNs > beginNs) break;
      const reportDueNs = soonestPresentNs(frame) + REPORT_DELAY_MARGIN * this.reportDelayNs;
      const isReported = frame.fence.signalTimeNs !== undefined;
      if (isReported || reportDueNs <= beginNs + REPORT_WAIT_NS || this.mustBeQueued(frame, beginNs))
        past = frame;
    }
    return past;
  }

  /** The first vsync that it can make is still to come, or the frame before took that vsync. */
  private mustBeQueued(frame: FrameInFlight, nowNs: number): boolean {
    if (frame.phaseUnknown) return false;
    const vsyncNs = soonestPresentNs(frame);
    return vsyncNs > nowNs || this.lastPresentNs > vsyncNs - frame.periodNs / 8;
  }
}

/**
 * When it is shown if nothing more goes wrong. A frame that was finished late makes a later vsync. To wait for its
 * report after that one would shorten the next frame, which could then be late in turn, and so on for ever.
 */
function soonestPresentNs(frame: FrameInFlight): number {
  const { expectedPresentNs, finishedNs, periodNs } = frame;
  return latestOnTimeNs(frame) + Math.ceil(Math.max(0, finishedNs - expectedPresentNs) / periodNs) * periodNs;
}

function expectedPresent(start: FrameStart): number {
  if (start.scheduledVsyncNs >= start.beginNs) return start.scheduledVsyncNs;
  const extraPeriods = Math.max(0, Math.ceil(start.sfDurationNs / start.periodNs) - 1);
  return start.nextVsyncAfter(start.beginNs) + extraPeriods * start.periodNs;
}

function latestOnTimeNs({ expectedPresentNs, periodNs, phaseUnknown }: Aim): number {
  return phaseUnknown ? expectedPresentNs + periodNs : expectedPresentNs;
}

function shownLate(frame: FrameInFlight): boolean {
  return (frame.fence.signalTimeNs ?? -Infinity) > latestOnTimeNs(frame) + frame.periodNs / 2;
}
