// The requests of the control socket. docs/reference/protocol.md says what each does.
import type { Decimal } from './decimal.js';
import type { DisplayDescription, Status } from './status.js';
import type { PowerMode, Timing, Transport, VsyncSource } from './vocabulary.js';
import type { VsyncParams } from './vsync-params.js';

export const OPTIONAL_EVENTS = ['modeChanged', 'frameRateOverride', 'stateChanged'] as const;
export const RATE_VOTES = ['default', 'exactOrMultiple', 'exact', 'atLeast'] as const;
export const PLAIN_VOTES = ['min', 'max', 'noPreference', 'noVote', 'none'] as const;
export const RATE_CATEGORIES = ['low', 'normal', 'high'] as const;

export interface DurationParams {
  /**
   * Wake this long before the last moment at which a flip still makes the vsync, which is the start of blanking.
   * It cannot be combined with the two durations below.
   */
  wakeBeforeNs?: number;
  /** From the wake-up to the deadline. By default, the source's. */
  workDurationNs?: number;
  /** From the deadline to the vsync, which is the time kept for a compositor. By default, the source's. */
  readyDurationNs?: number;
  /** Learn from reported frames to wake later. The client is never woken earlier than it would be without this. */
  adaptive?: boolean;
}

export interface ConnectParams extends DurationParams {
  /** Shown in status and metrics, where any local user can read it. */
  name?: string;
  source?: VsyncSource;
  /** A connector's name. By default the connection follows the pacesetter, whichever that is. */
  display?: string;
  /** A named display that is absent is no error: events are synthetic until it comes. */
  waitForDisplay?: boolean;
  events?: (typeof OPTIONAL_EVENTS)[number][];
  transport?: Transport;
}

export type FrameRateVote =
  | { type: (typeof RATE_VOTES)[number]; hz: number }
  | { type: 'category'; category: (typeof RATE_CATEGORIES)[number] }
  | { type: (typeof PLAIN_VOTES)[number] };

export interface LayerProperties {
  visible?: boolean;
  focused?: boolean;
  /** The share of the display that the client covers, from 0 to 1. */
  area?: number;
}

export interface FrameReportParams {
  vsyncId?: Decimal;
  /** In place of `vsyncId`, for a frame that the client timed itself. */
  prediction?: { startNs: Decimal; deadlineNs: Decimal; expectedPresentNs: Decimal };
  finishedNs?: Decimal;
  presentedNs?: Decimal;
  /** When the GPU finished the frame, which may be after `finishedNs`. */
  gpuFinishedNs?: Decimal;
  dropped?: boolean;
  dirtyArea?: number;
  animating?: boolean;
  /** For the compositor: the follower that showed the frame. */
  display?: string;
}

export interface Jank {
  /** Empty for a frame that was on time. */
  causes: readonly string[];
  severity: string;
}

interface OnDisplay {
  display?: string;
}

type None = Record<never, never>;
type Method<Params, Result = null> = { params: Params; result: Result };

export interface ClientMethods {
  connect: Method<
    ConnectParams,
    { id: number; display: string; transport: Transport; timing: Timing; blankingNs: number }
  >;
  setDurations: Method<DurationParams, Timing>;
  setFramesWanted: Method<{ wanted: boolean }>;
  getDisplay: Method<None, DisplayDescription>;
  setVsyncRate: Method<{ rate: number }>;
  requestNextVsync: Method<{ notBeforeNs?: Decimal }>;
  getLatestVsyncEventData: Method<None, VsyncParams>;
  reportFrame: Method<FrameReportParams, Jank>;
  setFrameRate: Method<FrameRateVote>;
  setLayer: Method<LayerProperties>;
}

export interface CompositorMethods {
  registerCompositor: Method<{ expectedPresentHints?: boolean }>;
  scheduleFrame: Method<None>;
  scheduleConfigure: Method<None>;
  postMessage: Method<{ token: number; delayNs?: number }>;
  finishFrame: Method<{
    vsyncId: Decimal;
    composited: boolean;
    usedGpu?: boolean;
    finishedNs?: Decimal;
    /** The share of the display that was redrawn, from 0 to 1. */
    dirtyArea?: number;
  }>;
  answerModeOffer: Method<{ display: string; modeId: number; applied: boolean }>;
}

export interface ControlMethods {
  status: Method<{ afterConnection?: number }, Status>;
  recordVblanks: Method<
    OnDisplay,
    { display: string; source: 'drm' | 'timer'; nominalPeriodNs: number; blankingNs: number }
  >;
  trace: Method<None>;
  reload: Method<None, { message: string }>;
  setMode: Method<OnDisplay & { hz: number }, { outcome: 'applied' | 'offered' }>;
  setPowerMode: Method<OnDisplay & { mode: PowerMode }>;
  setFrameRateOverride: Method<{ uid: number; hz: number }>;
  setRefreshRateRange: Method<OnDisplay & { minHz?: number; maxHz?: number }>;
  setPacesetter: Method<OnDisplay>;
  addVirtualDisplay: Method<{ hz: number; otherHz?: number[] }, { display: string }>;
  removeVirtualDisplay: Method<{ display: string }>;
  notifyTouch: Method<None>;
  setEarlyWakeup: Method<{ active: boolean }>;
  setVsyncInjection: Method<OnDisplay & { enabled: boolean }>;
  injectVsync: Method<OnDisplay>;
}

export interface Methods extends ClientMethods, CompositorMethods, ControlMethods {}
export type ParamsOf<Name extends keyof Methods> = Methods[Name]['params'];
export type ResultOf<Name extends keyof Methods> = Methods[Name]['result'];
