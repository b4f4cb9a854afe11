import { basename } from 'node:path';
import type { StartSettings } from '../../config/settings.js';
import type { Scheduler } from '../../core/scheduler/scheduler.js';
import type { Display } from '../../core/timing/display.js';
import { DrmDisplays } from '../../display/drm/realtime/drm-displays.js';
import type { DrmSnapshot } from '../../display/drm/snapshot.js';
import { ReplayDisplay } from '../../display/replay-display.js';
import { TimerDisplay, timerDisplayInfo } from '../../display/timer-display.js';
import type { Looper } from '../../os/looper.js';
import { MAX_VIRTUAL_DISPLAYS } from '../../protocol/limits.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import type { DisplayTrace } from '../../traces/load-trace.js';

/** Decides which displays there are: connectors, timers in their stead, replays and virtual ones. */
export class DisplaySources {
  private readonly drm: DrmDisplays;
  private readonly virtualNames = new Set<string>();
  /** The connectors' displays, or until there has been one, the timers that stand in. */
  private physical: readonly Display[] = [];
  private hadConnector = false;
  private connectionErrors: DrmSnapshot['connectionErrors'] = [];

  constructor(
    private readonly looper: Looper,
    private readonly scheduler: Scheduler,
    private readonly settings: StartSettings,
    requestDrmRefresh: () => void,
  ) {
    this.drm = new DrmDisplays(looper, requestDrmRefresh, settings.source === 'auto');
  }

  start(drm: DrmSnapshot | undefined, replay: readonly DisplayTrace[] | undefined): void {
    if (replay !== undefined) this.setPhysical(replay.map((trace, index) => this.replayOf(trace, index)));
    else if (drm !== undefined) this.updateDrm(drm);
    else this.setPhysical(this.timers('the timer source was asked for', false));
    if (this.physical.length === 0)
      this.scheduler.log('warn', 'hotplug', 'no display is connected; vsyncs are synthetic until one is');
    for (const hz of this.settings.virtualHz) this.addVirtual(hz, undefined);
  }

  updateDrm(snapshot: DrmSnapshot): void {
    const connectors = this.drm.update(snapshot);
    this.hadConnector ||= connectors.length > 0;
    // A display that was unplugged is gone, and clients are told so. A timer in its place would hide that.
    if (this.hadConnector) this.setPhysical(connectors);
    else if (this.settings.source === 'auto' && this.physical.length === 0) {
      this.setPhysical(this.timers(snapshot.problems.join('; ') || 'no display is connected', true));
    }
    for (const { name, message } of snapshot.connectionErrors) {
      const known = this.connectionErrors.some((error) => error.name === name && error.message === message);
      if (!known) this.scheduler.clients.announce('connectionError', { display: name, message });
    }
    this.connectionErrors = snapshot.connectionErrors;
  }

  /** Returns its name. */
  addVirtual(hz: number, otherHz: readonly number[] = this.settings.otherHz): string {
    const names = Array.from({ length: MAX_VIRTUAL_DISPLAYS }, (_, index) => `virtual-${index}`);
    const name = names.find((each) => !this.virtualNames.has(each));
    if (name === undefined)
      throw new RpcError(ErrorCode.limitExceeded, `there are ${names.length} virtual displays already`);
    this.scheduler.updateDisplays(
      [new TimerDisplay(this.looper, timerDisplayInfo(name, 'it is virtual', hz, otherHz))],
      [],
    );
    this.virtualNames.add(name);
    return name;
  }

  removeVirtual(name: string): void {
    if (!this.virtualNames.delete(name))
      throw new RpcError(ErrorCode.notFound, `there is no virtual display ${JSON.stringify(name)}`);
    this.scheduler.updateDisplays([], [name]);
  }

  private setPhysical(displays: readonly Display[]): void {
    const added = displays.filter((display) => !this.physical.includes(display));
    const removed = this.physical
      .filter((display) => !displays.includes(display))
      .map(({ info }) => info.name);
    this.physical = displays;
    if (added.length + removed.length > 0) this.scheduler.updateDisplays(added, removed);
  }

  private timers(reason: string, fallback: boolean): Display[] {
    const { hz: rates, otherHz } = this.settings;
    return rates.map(
      (hz, index) =>
        new TimerDisplay(this.looper, {
          ...timerDisplayInfo(`timer-${index}`, reason, hz, otherHz),
          fallback,
        }),
    );
  }

  private replayOf(trace: DisplayTrace, index: number): Display {
    const reason = `it replays ${trace.name} of ${basename(this.settings.replay ?? '')}`;
    return new ReplayDisplay(this.looper, trace, `replay-${index}`, reason);
  }
}
