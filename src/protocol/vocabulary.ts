// The words and small types that requests, notifications and the status have in common.

export const VSYNC_SOURCES = ['app', 'appSf', 'sf'] as const;
export const TRANSPORTS = ['json', 'tube', 'direct'] as const;
export const POWER_MODES = ['on', 'doze', 'dozeSuspend', 'off'] as const;

export type VsyncSource = (typeof VSYNC_SOURCES)[number];
export type Transport = (typeof TRANSPORTS)[number];
export type PowerMode = (typeof POWER_MODES)[number];

export interface Mode {
  readonly id: number;
  /** 0 on a timer display. */
  readonly width: number;
  readonly height: number;
  readonly periodNs: number;
}

/** What a direct client needs besides the page. A duration that is null follows the source. */
export interface Timing {
  workDurationNs: number | null;
  readyDurationNs: number | null;
  /** Frames last this many periods of the render rate. */
  overrideDivisor: number;
}
