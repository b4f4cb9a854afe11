// The words and small types that requests, notifications and the status have in common.

export const VSYNC_SOURCES = ['app', 'appSf', 'sf'] as const;
export const TRANSPORTS = ['json', 'tube', 'direct'] as const;
export const DISPLAY_STATES = ['acquiring', 'locked', 'variable', 'off', 'stalled'] as const;
export const POWER_MODES = ['on', 'doze', 'dozeSuspend', 'off'] as const;

export type VsyncSource = (typeof VSYNC_SOURCES)[number];
export type Transport = (typeof TRANSPORTS)[number];
export type DisplayState = (typeof DISPLAY_STATES)[number];
export type PowerMode = (typeof POWER_MODES)[number];

export interface Mode {
  readonly id: number;
  /** 0 on a timer display. */
  readonly width: number;
  readonly height: number;
  readonly periodNs: number;
  /** The vertical blanking interval, which ends at the vsync. 0 on a timer display. */
  readonly blankingNs: number;
  /** The lines of one frame: `height` visible ones and the blanking, of both fields if interlaced. 0 on a timer display. */
  readonly totalLines: number;
}

/** What a direct client needs besides the page. A duration that is null follows the source. */
export interface Timing {
  workDurationNs: number | null;
  readyDurationNs: number | null;
  /** Frames last this many periods of the render rate. */
  overrideDivisor: number;
  /** Wake-ups are at least this many vsyncs apart, whatever the rate. It is 1 unless the display is off. */
  minStep: number;
}
