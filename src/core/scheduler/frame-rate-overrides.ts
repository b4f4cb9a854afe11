import type { Client } from './client.js';
import type { ScheduledDisplay } from './scheduled-display.js';
import type { Scheduler } from './scheduler.js';

/** The rate that each uid is held to. An administrator's call outranks the configuration, which outranks content. */
export class FrameRateOverrides {
  private readonly byAdministrator = new Map<number, number>();

  constructor(private readonly scheduler: Scheduler) {}

  /** 0 Hz clears. */
  set(uid: number, hz: number): void {
    if (hz === 0) this.byAdministrator.delete(uid);
    else this.byAdministrator.set(uid, hz);
    for (const display of this.scheduler.displays.all) this.apply(display);
  }

  hzFor(display: ScheduledDisplay, uid: number): number | undefined {
    return (
      this.byAdministrator.get(uid) ??
      this.scheduler.settings.overrideHzByUid.get(uid) ??
      display.modes.contentOverrides.get(uid)
    );
  }

  /** All of them for an administrator; else only the viewer's own. */
  visibleTo(
    viewer: Pick<Client['peer'], 'uid' | 'admin'>,
    display: ScheduledDisplay,
  ): { uid: number; hz: number }[] {
    const tiers = [
      this.byAdministrator,
      this.scheduler.settings.overrideHzByUid,
      display.modes.contentOverrides,
    ];
    const uids = viewer.admin ? new Set(tiers.flatMap((tier) => [...tier.keys()])) : [viewer.uid];
    return [...uids].flatMap((uid) => {
      const hz = this.hzFor(display, uid);
      return hz === undefined ? [] : [{ uid, hz }];
    });
  }

  apply(display: ScheduledDisplay): void {
    this.scheduler.announcer.visit(display.clients, (client) => client.refreshOverride());
  }
}
