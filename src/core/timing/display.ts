import { SECOND } from '../../base/units.js';

export interface DisplayMode {
  /** Unique within its display, and the same for as long as the display offers the mode. */
  readonly id: number;
  readonly width: number;
  readonly height: number;
  /** From the mode's timings, not from its rounded refresh rate. */
  readonly periodNs: number;
  /** The vertical blanking interval, which ends at the vsync. A flip must be queued before it starts. */
  readonly blankingNs: number;
  /** The lines of one frame: `height` visible ones and the blanking, of both fields if interlaced. 0 on a timer display. */
  readonly totalLines: number;
}

/** The mode of a display that has only a rate. Its id is the rate in millihertz. */
export function timerMode(hz: number): DisplayMode {
  return {
    id: Math.round(hz * 1000),
    width: 0,
    height: 0,
    periodNs: SECOND / hz,
    blankingNs: 0,
    totalLines: 0,
  };
}

export type ContentProtection = 'none' | 'desired' | 'type0' | 'type1';

/** What is known of a display. Plain data, so that it can cross threads. */
export interface DisplayInfo {
  /** The connector's name, such as `HDMI-A-1`. Unique across all cards. */
  readonly name: string;
  /** It can change while the display is open: a driver that refuses vblanks gets a timer until it works. */
  readonly source: 'drm' | 'timer';
  /** Why it has that source, in words for an operator. */
  readonly reason: string;
  /** There should be a screen, but DRM gives no vblanks for it, so the source is a timer. */
  readonly fallback?: boolean;
  /** The vblanks come from a recording. The source is `timer`, yet they behave like a real display's. */
  readonly replayed?: boolean;
  /** The compositor has turned on variable refresh (VRR). */
  readonly variableRefresh?: boolean;
  /** The connector is marked `non-desktop`. */
  readonly headset?: boolean;
  /** The card's path, for a connector. */
  readonly device?: string;
  readonly connectorId?: number;
  /** The current mode; while the display is off, its last or preferred one. */
  readonly mode: DisplayMode;
  /** The modes with the current mode's size, the current one among them. */
  readonly modes: readonly DisplayMode[];
  /** Absent where the connector has no HDCP. */
  readonly contentProtection?: ContentProtection;
}

/** Whether its vblanks say nothing about any screen. */
export function isMadeByTimer({ source, replayed }: DisplayInfo): boolean {
  return source === 'timer' && replayed !== true;
}

export interface DisplayListener {
  /** Passes on what the driver said, however implausible. The time may lie up to a period ahead. */
  onVblank(timeNs: number, sequence: number): void;
  /** The request cannot be answered: the display is off, or in the middle of a mode switch. */
  onOff(): void;
  /** `info` was replaced. Also called when the display may have gone off or come back: the answer is a request. */
  onInfoChanged(): void;
}

/** A source of hardware vsync, on the timing thread. No method blocks. */
export interface Display {
  readonly info: DisplayInfo;
  open(listener: DisplayListener): void;
  /**
   * Asks for the next vblank, once: hardware vsync is on only while a request is open. The answer is `onVblank`,
   * `onOff` (perhaps before this returns), or none if the driver stalls. Repeating an open request is harmless.
   */
  requestVblank(): void;
  /** The timestamps no longer fit `info.mode`: look at the mode again, soon. */
  recheckMode(): void;
  /** Present only where we may change the mode ourselves, which is never so for a connector. */
  applyMode?(mode: DisplayMode): void;
  close(): void;
}
