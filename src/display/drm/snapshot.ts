import type { DisplayInfo } from '../../core/timing/display.js';

export interface DrmDisplayState {
  readonly info: DisplayInfo;
  /** Absent while no CRTC drives the connector. */
  readonly crtcId: number | undefined;
  /** Whether it is lit. */
  readonly active: boolean;
  /** The connector's folder. Absent where sysfs cannot tell what is lit. */
  readonly sysfsPath: string | undefined;
}

interface DrmCardState {
  /** Absent while we keep the card closed. Whoever receives it closes it, once a later snapshot lacks it. */
  readonly fd: number | undefined;
  /** The connected displays, lit ones first. If the driver has no vblank, their source is `timer`. */
  readonly displays: readonly DrmDisplayState[];
}

export interface ConnectionError {
  /** The connector's name. */
  readonly name: string;
  readonly message: string;
}

/** What the main thread tells the timing thread of the machine's cards. Plain data. */
export interface DrmSnapshot {
  readonly cards: readonly DrmCardState[];
  /** Whether any card has vblank, or may have: one with nothing connected is not opened to ask. */
  readonly hasVblank: boolean;
  readonly connectionErrors: readonly ConnectionError[];
  /** What keeps a card from being used, in words for an operator. */
  readonly problems: readonly string[];
}

export function litFirst(a: { active: boolean }, b: { active: boolean }): number {
  return Number(b.active) - Number(a.active);
}
