import type { DisplayInfo } from '../../core/timing/display.js';

export interface DrmDisplayState {
  readonly info: DisplayInfo;
  /** Absent while no CRTC drives the connector. */
  readonly crtcId: number | undefined;
  /** Whether it is lit. */
  readonly active: boolean;
}

interface DrmCardState {
  readonly path: string;
  /** Absent while we keep the card closed. Whoever receives it closes it, once a later snapshot lacks it. */
  readonly fd: number | undefined;
  /** The connected displays, lit ones first. */
  readonly displays: readonly DrmDisplayState[];
}

export interface ConnectionError {
  /** The connector's name. */
  readonly name: string;
  readonly message: string;
}

/** What the main thread tells the timing thread of the machine's cards. Plain data. */
export interface DrmSnapshot {
  /** The cards that have vblank, or may have: one with nothing connected is not opened to ask. */
  readonly cards: readonly DrmCardState[];
  /** Whether there is any such card. It need not have a display now. */
  readonly hasVblank: boolean;
  /** The connected displays whose driver has no vblank, with source `timer`. */
  readonly timerDisplays: readonly DisplayInfo[];
  readonly connectionErrors: readonly ConnectionError[];
  /** What keeps a card from being used, in words for an operator. */
  readonly problems: readonly string[];
}

export function litFirst(a: { active: boolean }, b: { active: boolean }): number {
  return Number(b.active) - Number(a.active);
}
