// The result of `status`.
import type { Decimal } from './decimal.js';
import type { DisplayState, Mode, PowerMode, Transport, VsyncSource } from './vocabulary.js';

export { DISPLAY_STATES } from './vocabulary.js';

export interface FrameCounts {
  readonly fps: number;
  readonly total: number;
  readonly janky: number;
  /** Only the causes that have occurred. A frame may have several. */
  readonly byCause: Readonly<Record<string, number>>;
}

export interface DisplayCounters {
  samplesTaken: number;
  samplesRejected: number;
  presentTimesTaken: number;
  resyncs: number;
  stalls: number;
  modeChanges: number;
  eventsSent: number;
  eventsDropped: number;
}

/** What a client may want to know of its display. */
export interface DisplayDescription {
  readonly id: number;
  readonly name: string;
  readonly source: 'drm' | 'timer';
  readonly state: DisplayState;
  readonly powerMode: PowerMode;
  readonly mode: Mode;
  /** The mode's period. */
  readonly nominalPeriodNs: number;
  /** The measured period. While the display is `variable`, the mode's. */
  readonly periodNs: number;
  /** The measured rate, with the fraction that `periodNs` rounds away. */
  readonly refreshHz: number;
  /** The vertical blanking interval. The vsync is its end, and the last moment to flip is its start. */
  readonly blankingNs: number;
  /** The compositor has turned on variable refresh (VRR). */
  readonly variableRefresh: boolean;
}

export interface DisplayStatus extends DisplayDescription {
  /** Why it has that source. */
  readonly reason: string;
  /** There should be a screen, but DRM gives no vblanks for it, so the source is a timer. */
  readonly fallback: boolean;
  readonly device: string | null;
  readonly pacesetter: boolean;
  readonly injecting: boolean;
  readonly modes: readonly Mode[];
  readonly hdcpLevel: string | null;

  readonly jitterNs: number;
  /** One standard deviation of the next vsync. */
  readonly uncertaintyNs: number;
  readonly lastSampleAgeNs: number | null;
  /** Whether a vblank is asked for at this moment. */
  readonly hardwareVsync: boolean;
  readonly hardwareVsyncState: 'disallowed' | 'disabled' | 'enabled';
  readonly hardwareVsyncOnNs: number;
  readonly pendingFences: number;

  readonly dispatch: {
    readonly slackNs: number;
    readonly minVsyncDistanceNs: number;
    readonly leadNs: number;
  };
  readonly sources: Readonly<
    Record<VsyncSource, { readonly workDurationNs: number; readonly readyDurationNs: number }>
  >;
  readonly renderDivisor: number;
  /** What made the policy choose the present rate. */
  readonly rateReason: string;
  /** Why the policy cannot change this display's rate, or null if it can. */
  readonly fixedRateReason: string | null;
  readonly policyTimers: Readonly<Record<'idle' | 'touch' | 'kernelIdle' | 'power', string>>;
  readonly frameRateOverrides: readonly { readonly uid: number; readonly hz: number }[];
  /** `hz` is null for all further rates together. */
  readonly timeAtRate: readonly { readonly hz: number | null; readonly durationNs: number }[];
  readonly counters: Readonly<DisplayCounters>;
}

/**
 * `frozen`: the picture has not been replaced for 3 s, which may be meant. `unknown`: nothing has been seen to flip,
 * so it cannot be told. `unwatched`: it is lit, and `displays.watch_screens` is off.
 */
export type ScreenState = 'updating' | 'frozen' | 'unknown' | 'unwatched' | 'dark' | 'unplugged';

/** What a connector shows, whatever program draws it. */
export interface ScreenStatus {
  /** The connector's, and so its display's. */
  readonly name: string;
  readonly state: ScreenState;
  /** How often the picture is replaced. Null unless the screen is `updating` or `frozen`. */
  readonly updateRateHz: number | null;
  /** Since it was last seen to be replaced. Null likewise. */
  readonly unchangedNs: number | null;
}

export interface ConnectionStatus {
  readonly id: number;
  readonly name: string;
  readonly pid: number;
  readonly uid: number;
  readonly transport: Transport;
  readonly source: VsyncSource;
  readonly display: string;
  readonly request: 'none' | 'single' | 'suppressed' | 'periodic';
  readonly rate: number;
  /** The time between its frames, after its vote or its user's override. */
  readonly frameIntervalNs: number;
  readonly workDurationNs: number;
  readonly readyDurationNs: number;
  readonly adaptive: boolean;
  /** Its dispatch callback's next wake-up, or null if that is not armed. */
  readonly wakeUpNs: Decimal | null;
  readonly eventsSent: number;
  readonly eventsDropped: number;
  /** False while its socket is full of events that it has not read. */
  readonly reading: boolean;
  /** Its own, or the one that content detection casts for it. */
  readonly vote: { readonly type: string; readonly hz?: number; readonly category?: string } | null;
  readonly frames: FrameCounts | null;
}

export interface CompositorStatus {
  readonly frameScheduled: boolean;
  readonly missedFrames: number;
  readonly gpuMissedFrames: number;
  readonly hardwareMissedFrames: number;
  /** Frames that were put off because the one before was not on screen yet. */
  readonly backpressuredFrames: number;
}

export interface Status {
  readonly version: string;
  readonly pid: number;
  readonly nowNs: Decimal;
  readonly uptimeNs: number;
  /** The timing thread's SCHED_FIFO priority, or 0. */
  readonly realtimePriority: number;
  readonly vsyncPhase: 'late' | 'early' | 'earlyGpu';
  readonly displays: readonly DisplayStatus[];
  /** Each connector that has had a display since the daemon started. A daemon of release 0.1.0 leaves it out. */
  readonly screens?: readonly ScreenStatus[];
  readonly compositor: CompositorStatus | null;
  /** Of all users. */
  readonly connectionCounts: Readonly<Record<Transport, number>>;
  /** The caller's own, or everyone's for an administrator. */
  readonly connections: readonly ConnectionStatus[];
  /** If so, ask again with the last id as `afterConnection`. */
  readonly moreConnections: boolean;
}
