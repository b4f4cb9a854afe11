export interface RateRange {
  readonly minHz: number;
  readonly maxHz: number;
}

/** `physical` bounds the mode's rate; `render` bounds that rate after its divisor. */
export interface RateRanges {
  readonly physical: RateRange;
  readonly render: RateRange;
}

/** Plain data, so that it can cross threads. A timer of 0 is off. */
export interface PolicySettings {
  /** Whether a layer with no vote of its own gets one from the pace of its updates. */
  readonly contentDetection: boolean;
  /** Whether a vote may lower the rate of the connection that cast it. */
  readonly contentOverrides: boolean;
  /** Whether votes may divide the rate of the whole display, which slows all of its clients. */
  readonly renderRateSwitching: boolean;
  readonly idleTimerNs: number;
  readonly touchTimerNs: number;
  readonly kernelIdleTimerNs: number;
  readonly powerTimerNs: number;
  /** Where the policy stays of its own accord. */
  readonly primary: RateRanges;
  /** How far votes may take it. Always taken to include `primary`. */
  readonly appRequest: RateRanges;
  /** Content below half of this rate is no reason to use a mode at or above it. 0 is off. */
  readonly multipleThresholdHz: number;
  /** Updates that touch less than this share of the display are ignored. */
  readonly smallDirtyArea: number;
}

const ANY_RATE: RateRange = { minHz: 0, maxHz: Infinity };

export const DEFAULT_POLICY_SETTINGS: PolicySettings = {
  contentDetection: false,
  contentOverrides: true,
  renderRateSwitching: false,
  idleTimerNs: 0,
  touchTimerNs: 0,
  kernelIdleTimerNs: 0,
  powerTimerNs: 0,
  primary: { physical: ANY_RATE, render: ANY_RATE },
  appRequest: { physical: ANY_RATE, render: ANY_RATE },
  multipleThresholdHz: 0,
  smallDirtyArea: 0.01,
};
