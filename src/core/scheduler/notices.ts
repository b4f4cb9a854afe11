// What the scheduler tells a client besides vsync events.

import type { ContentProtection, DisplayMode } from '../timing/display.js';
import type { DisplayState, PowerMode } from '../timing/vsync-schedule.js';

export interface DisplayRef {
  readonly display: string;
  readonly displayId: number;
}

/** What a direct client needs to time itself, besides the model. A null duration follows the source. */
export interface ClientTiming {
  readonly workDurationNs: number | null;
  readonly readyDurationNs: number | null;
  readonly overrideDivisor: number;
  readonly minStep: number;
}

export interface Notices {
  hotplug: DisplayRef & { readonly connected: boolean };
  connectionError: { readonly display: string; readonly message: string };
  hdcpLevelChanged: DisplayRef & { readonly level: ContentProtection };
  modeChanged: DisplayRef & {
    readonly mode: DisplayMode;
    readonly periodNs: number;
    readonly renderDivisor: number;
  };
  stateChanged: DisplayRef & { readonly state: DisplayState; readonly powerMode: PowerMode };
  modeRejected: DisplayRef & { readonly mode: DisplayMode };
  frameRateOverride: DisplayRef & { readonly overrides: readonly { uid: number; hz: number }[] };
  timing: ClientTiming;
}

export type SendNotice = (...args: { [Name in keyof Notices]: [Name, Notices[Name]] }[keyof Notices]) => void;

export type Subscription = 'modeChanged' | 'frameRateOverride' | 'stateChanged';

/** A notice that is listed here goes only to clients with that subscription. */
export const SUBSCRIPTION_FOR: { readonly [Name in keyof Notices]?: Subscription } = {
  modeChanged: 'modeChanged',
  modeRejected: 'modeChanged',
  stateChanged: 'stateChanged',
};
