import type { DisplayNotifications } from '../protocol/notifications.js';
import { ErrorCode, RpcError } from '../protocol/rpc-error.js';
import type { DisplayDescription } from '../protocol/status.js';
import type { Channel } from './channel.js';
import { ConnectionError } from './errors.js';
import type { Greeting, Link } from './link.js';

type Changes = Partial<Pick<DisplayNotifications, 'modeChanged' | 'stateChanged'>>;

/** The last that the client heard of its display. It answers while the daemon is down, and shows what a restart changed. */
export class KnownDisplay {
  private known: DisplayDescription | undefined;
  private atConnect: DisplayDescription | undefined;

  async get(link: Link): Promise<DisplayDescription> {
    try {
      this.known = await link.call('getDisplay', {});
      return this.known;
    } catch (error) {
      if (!(error instanceof ConnectionError) || this.known === undefined) throw error;
      return { ...this.known, state: 'stalled' };
    }
  }

  async fetch(channel: Channel): Promise<void> {
    this.atConnect = await channel.call('getDisplay', {}).catch((error: unknown) => {
      // Release 0.1.0 lacks the method.
      if (error instanceof RpcError && error.code === ErrorCode.methodNotFound) return undefined;
      throw error;
    });
  }

  /** Returns the notifications that the client missed between its last connection and this one. */
  onConnected({ latest, timing }: Greeting): Changes {
    const { known: before, atConnect: now } = this;
    this.known = now;
    if (before === undefined || now === undefined) return {};
    const { name: display, id: displayId, mode, periodNs, state, powerMode } = now;
    const renderDivisor = Math.max(1, Math.round(latest.frameIntervalNs / periodNs / timing.overrideDivisor));
    const sameMode = (['width', 'height', 'periodNs'] as const).every(
      (key) => mode[key] === before.mode[key],
    );
    const sameState = state === before.state && powerMode === before.powerMode;
    return {
      modeChanged: sameMode ? undefined : { display, displayId, mode, periodNs, renderDivisor },
      stateChanged: sameState ? undefined : { display, displayId, state, powerMode },
    };
  }

  onModeChanged({ displayId, mode, periodNs }: DisplayNotifications['modeChanged']): void {
    const nominalPeriodNs = Math.round(mode.periodNs);
    const rates = { nominalPeriodNs, periodNs: Math.round(periodNs), refreshHz: 1e9 / periodNs };
    if (displayId === this.known?.id)
      this.known = { ...this.known, ...rates, mode, blankingNs: mode.blankingNs };
  }

  onStateChanged({ displayId, state, powerMode }: DisplayNotifications['stateChanged']): void {
    if (displayId === this.known?.id) this.known = { ...this.known, state, powerMode };
  }
}
