// The packet that the tube carries. docs/reference/protocol.md has the layout.
import type { VsyncEvent as Tick } from '../core/events/vsync-event.js';

export const RECORD_BYTES = 80;
export const MAX_RECORD_BYTES = 512;
const TYPE_VSYNC = 1;
const MAX_TIMELINES = 7;

export const FLAG_SYNTHETIC = 1 << 0;
export const FLAG_TIMER_DISPLAY = 1 << 1;
const FLAG_INJECTED = 1 << 2;

const AT = {
  type: 0,
  flags: 4,
  displayId: 8,
  timestamp: 16,
  count: 24,
  expectedPresent: 32,
  deadline: 40,
  frameInterval: 48,
  vsyncId: 56,
  timelineCount: 64,
  preferredIndex: 68,
  uncertainty: 72,
} as const;

/** One vsync that a client may aim at. */
export interface FrameTimeline {
  /** Names this prediction in a report. 0 where the daemon did not make it: in direct mode, or while it is away. */
  readonly vsyncId: bigint;
  /** When the client's work has to be done. */
  readonly deadlineNs: bigint;
  readonly expectedPresentNs: bigint;
}

/** A wake-up. It is itself the preferred timeline. Times are CLOCK_MONOTONIC, as `process.hrtime.bigint()` is. */
export interface VsyncEvent extends FrameTimeline {
  readonly displayId: number;
  /** The vsync's number on its display. It only grows, and a gap is vsyncs that were left out. */
  readonly count: number;
  /** The planned wake-up. */
  readonly timestampNs: bigint;
  readonly frameIntervalNs: number;
  /** One standard deviation of `expectedPresentNs`. */
  readonly uncertaintyNs: number;
  /** No display backs this event: it is off, stalled or gone. */
  readonly synthetic: boolean;
  readonly timerDisplay: boolean;
  readonly injected: boolean;
  readonly frameTimelines: readonly FrameTimeline[];
  readonly preferredTimelineIndex: number;
}

// In two halves, because a bigint would be an allocation on every frame.
function setInt64(view: DataView, at: number, value: number): void {
  const whole = Math.round(value);
  const high = Math.floor(whole / 2 ** 32);
  view.setUint32(at, whole - high * 2 ** 32, true);
  view.setInt32(at + 4, high, true);
}

export function encodeRecord(tick: Tick, view: DataView, start: number): void {
  const flags =
    (tick.synthetic ? FLAG_SYNTHETIC : 0) |
    (tick.timerDisplay ? FLAG_TIMER_DISPLAY : 0) |
    (tick.injected ? FLAG_INJECTED : 0);
  view.setUint32(start + AT.type, TYPE_VSYNC, true);
  view.setUint32(start + AT.flags, flags, true);
  setInt64(view, start + AT.displayId, tick.displayId);
  setInt64(view, start + AT.timestamp, tick.timestampNs);
  setInt64(view, start + AT.count, tick.count);
  setInt64(view, start + AT.expectedPresent, tick.expectedPresentNs);
  setInt64(view, start + AT.deadline, tick.deadlineNs);
  setInt64(view, start + AT.frameInterval, tick.frameIntervalNs);
  setInt64(view, start + AT.vsyncId, tick.vsyncId);
  view.setUint32(start + AT.timelineCount, tick.timelineCount, true);
  view.setUint32(start + AT.preferredIndex, tick.preferredIndex, true);
  setInt64(view, start + AT.uncertainty, tick.uncertaintyNs);
}

/** Undefined for a packet that is no vsync, which a reader ignores. */
export function decodeRecord(view: DataView, length: number): VsyncEvent | undefined {
  if (length < RECORD_BYTES || view.getUint32(AT.type, true) !== TYPE_VSYNC) return undefined;
  const int64 = (at: number): bigint => view.getBigInt64(at, true);
  const flags = view.getUint32(AT.flags, true);
  const preferred = {
    vsyncId: int64(AT.vsyncId),
    deadlineNs: int64(AT.deadline),
    expectedPresentNs: int64(AT.expectedPresent),
  };
  const intervalNs = int64(AT.frameInterval);
  const preferredTimelineIndex = view.getUint32(AT.preferredIndex, true);
  const timelineCount = Math.min(MAX_TIMELINES, view.getUint32(AT.timelineCount, true));
  return {
    displayId: Number(int64(AT.displayId)),
    count: Number(int64(AT.count)),
    timestampNs: int64(AT.timestamp),
    ...preferred,
    frameIntervalNs: Number(intervalNs),
    uncertaintyNs: Number(int64(AT.uncertainty)),
    synthetic: (flags & FLAG_SYNTHETIC) !== 0,
    timerDisplay: (flags & FLAG_TIMER_DISPLAY) !== 0,
    injected: (flags & FLAG_INJECTED) !== 0,
    frameTimelines: timelinesAround(preferred, intervalNs, preferredTimelineIndex, timelineCount),
    preferredTimelineIndex,
  };
}

function timelinesAround(
  preferred: FrameTimeline,
  intervalNs: bigint,
  preferredIndex: number,
  count: number,
): FrameTimeline[] {
  const timelines: FrameTimeline[] = [];
  for (let index = 0; index < count; index++) {
    const frames = BigInt(index - preferredIndex);
    timelines.push({
      vsyncId: preferred.vsyncId + frames,
      deadlineNs: preferred.deadlineNs + frames * intervalNs,
      expectedPresentNs: preferred.expectedPresentNs + frames * intervalNs,
    });
  }
  return timelines;
}
