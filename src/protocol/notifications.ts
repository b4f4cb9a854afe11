// What the daemon sends unasked on the control socket. docs/reference/protocol.md says when.
import type { Decimal } from './decimal.js';
import type { DisplayState, Mode, PowerMode, Timing } from './vocabulary.js';
import type { VsyncParams } from './vsync-params.js';

interface AboutDisplay {
  readonly display: string;
  readonly displayId: number;
}

/** What a DisplayEventReceiver hears besides vsync. */
export interface DisplayNotifications {
  hotplug: AboutDisplay & { readonly connected: boolean };
  connectionError: { readonly display: string; readonly message: string };
  hdcpLevelChanged: AboutDisplay & { readonly level: 'none' | 'desired' | 'type0' | 'type1' };
  modeChanged: AboutDisplay & {
    readonly mode: Mode;
    /** The mode's period, or the measured one where the display does not keep to its mode. */
    readonly periodNs: number;
    readonly renderDivisor: number;
  };
  stateChanged: AboutDisplay & { readonly state: DisplayState; readonly powerMode: PowerMode };
  modeRejected: AboutDisplay & { readonly mode: Mode };
  frameRateOverride: AboutDisplay & {
    readonly overrides: readonly { readonly uid: number; readonly hz: number }[];
  };
}

export interface FrameParams {
  readonly vsyncId: Decimal;
  readonly display: string;
  readonly timestampNs: Decimal;
  readonly expectedPresentNs: Decimal;
  readonly earliestPresentNs: Decimal | null;
  readonly frameIntervalNs: number;
  readonly synthetic: boolean;
  readonly framePending: boolean;
  readonly frameMissed: boolean;
  readonly followers: readonly { readonly display: string; readonly expectedPresentNs: Decimal }[];
}

export interface ModeOffer extends AboutDisplay {
  readonly mode: Mode;
}

/** A counter takes a value at a time. A slice has a duration and a label instead. */
export interface TraceEvent {
  readonly group: string;
  readonly track: string;
  readonly timeNs: Decimal;
  readonly value?: number;
  readonly durationNs?: number;
  readonly label?: string;
}

export interface Notifications extends DisplayNotifications {
  vsync: VsyncParams;
  timing: Timing;
  frame: FrameParams;
  configure: Record<never, never>;
  message: { readonly token: number };
  expectedPresentHint: { readonly expectedPresentNs: Decimal; readonly frameIntervalNs: number };
  modeOffered: ModeOffer;
  vblank: {
    readonly timeNs: Decimal;
    readonly sequence: Decimal;
    readonly nominalPeriodNs: number;
    readonly blankingNs: number;
  };
  trace: { readonly events: readonly TraceEvent[]; readonly lost: number };
}

export type Notify = (
  ...args: { [Name in keyof Notifications]: [Name, Notifications[Name]] }[keyof Notifications]
) => void;
