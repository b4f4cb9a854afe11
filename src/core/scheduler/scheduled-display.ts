import { SECOND } from '../../base/units.js';
import { type EventObserver, EventThread } from '../events/event-thread.js';
import type { EventThreadConnection } from '../events/event-thread-connection.js';
import type { VsyncEvent } from '../events/vsync-event.js';
import { FrameTimeline } from '../frames/frame-timeline.js';
import { vsyncConfigsFor } from '../frames/vsync-configuration.js';
import type { Display, DisplayInfo } from '../timing/display.js';
import type { Expiry } from '../timing/vsync-dispatch-timer-queue.js';
import type { SampleVerdict } from '../timing/vsync-predictor.js';
import {
  type DisplayState,
  type PowerMode,
  type ScheduleListener,
  VsyncSchedule,
} from '../timing/vsync-schedule.js';
import type { Client } from './client.js';
import { DisplayStats } from './display-stats.js';
import { ModeControl } from './mode-control.js';
import type { Scheduler } from './scheduler.js';

/** Durations are laid out for the mode's period, unless the measurement says that the mode is wrong by this much. */
const NOMINAL_TOLERANCE = 0.02;

/** One display with all that the scheduler keeps for it. It outlives the display for as long as clients follow it. */
export class ScheduledDisplay implements ScheduleListener, EventObserver {
  readonly schedule: VsyncSchedule;
  readonly events: EventThread;
  readonly modes: ModeControl;
  readonly timeline = new FrameTimeline();
  readonly stats: DisplayStats;
  readonly clients = new Set<Client>();
  gone = false;
  info: DisplayInfo;
  recorders = 0;
  private lastState: DisplayState = 'off';
  private durationsPeriodNs = 0;

  constructor(
    private readonly scheduler: Scheduler,
    readonly id: number,
    private readonly display: Display,
  ) {
    const { time, sender, ids } = scheduler;
    this.info = display.info;
    this.stats = new DisplayStats(time);
    this.schedule = new VsyncSchedule(time, display, sender, this);
    const identity = { displayId: id, timerDisplay: display.info.source === 'timer' };
    this.events = new EventThread(time, this.schedule, ids, identity, this);
    this.modes = new ModeControl(scheduler, this, display);
  }

  get name(): string {
    return this.info.name;
  }

  /** How notifications name it. */
  get about(): { display: string; displayId: number } {
    return { display: this.name, displayId: this.id };
  }

  start(): void {
    const { hardware } = this.schedule;
    this.display.open({
      onVblank: (timeNs, sequence) => hardware.onVblank(timeNs, sequence),
      onOff: () => hardware.onOff(),
      onInfoChanged: () => this.onInfoChanged(),
    });
    this.applySettings();
    this.setPowerMode('on');
  }

  applySettings(): void {
    this.schedule.setAlwaysOn(this.scheduler.settings.hardwareVsyncAlwaysOn || this.recorders > 0);
    this.modes.applySettings();
    this.applyDurations();
  }

  applyDurations(): void {
    const { renderDivisor } = this.modes;
    this.durationsPeriodNs = this.trustedPeriodNs;
    const configs = vsyncConfigsFor(this.scheduler.settings.vsync, renderDivisor * this.durationsPeriodNs);
    const { appDurationNs, sfDurationNs } = configs[this.scheduler.phase];
    this.events.configure(appDurationNs, sfDurationNs, renderDivisor);
    this.publish();
  }

  setPowerMode(mode: PowerMode): void {
    this.schedule.setPowerMode(mode);
  }

  setInjecting(injecting: boolean): void {
    if (injecting === this.events.injecting) return;
    this.events.injecting = injecting;
    this.publish();
    this.refreshDirectClients();
  }

  /** A recording needs every vblank. */
  setRecording(recording: boolean): void {
    this.recorders += recording ? 1 : -1;
    this.schedule.setAlwaysOn(this.scheduler.settings.hardwareVsyncAlwaysOn || this.recorders > 0);
  }

  setAttached(client: Client, attached: boolean): void {
    if (attached) this.clients.add(client);
    else this.clients.delete(client);
    this.schedule.setAttended(this.clients.size > 0);
  }

  /** No timer fires for its clients. */
  get held(): boolean {
    return (
      this.events.injecting || (this.scheduler.settings.omitVsyncWhenOff && this.schedule.state === 'off')
    );
  }

  /** Tells whatever depends on the model. */
  publish(): void {
    this.schedule.dispatch.setHeld(this.held);
    this.scheduler.onDisplayModel(this);
  }

  refreshDirectClients(): void {
    this.scheduler.announcer.visit(this.clients, (client) => client.sendTiming());
  }

  unplug(): void {
    this.gone = true;
    this.setInjecting(false);
    this.setPowerMode('off');
    this.display.close();
  }

  close(): void {
    this.modes.close();
    this.schedule.close();
  }

  onSample(timeNs: number, sequence: number, verdict: SampleVerdict | undefined): void {
    const { counters, predictionError } = this.stats;
    if (verdict === 'outlier' || verdict === 'duplicate') counters.samplesRejected++;
    else counters.samplesTaken++;
    if (this.lastState === 'locked' && verdict !== 'duplicate' && verdict !== undefined) {
      const { lastErrorNs } = this.schedule.predictor;
      predictionError.record(timeNs, lastErrorNs, Math.abs(lastErrorNs));
    }
    for (const tap of this.scheduler.taps) tap.onVblank?.(this, timeNs, sequence);
  }

  onImplausibleSample(): void {
    this.stats.counters.samplesRejected++;
  }

  onHardwareVsync(enabled: boolean): void {
    if (enabled) this.stats.counters.resyncs++;
    this.stats.setHardwareVsync(enabled);
    for (const tap of this.scheduler.taps) tap.onHardwareVsync?.(this, enabled);
  }

  onModelChanged(rateChanged: boolean): void {
    if (this.schedule.state !== this.lastState) this.onStateChanged(this.schedule.state);
    const drift = Math.abs(this.trustedPeriodNs / this.durationsPeriodNs - 1);
    if (rateChanged || drift > NOMINAL_TOLERANCE) this.applyDurations();
    else this.publish();
    if (rateChanged) this.refreshDirectClients();
  }

  onDelivered({ plannedNs }: Expiry): void {
    const latenessNs = this.scheduler.time.now() - plannedNs;
    this.stats.wakeUpLateness.record(plannedNs, latenessNs, Math.max(0, latenessNs));
  }

  onEventSent(connection: EventThreadConnection, event: VsyncEvent): void {
    this.stats.counters.eventsSent++;
    for (const tap of this.scheduler.taps) tap.onEventSent?.(this, connection, event);
  }

  onEventDropped(): void {
    this.stats.counters.eventsSent--;
    this.stats.counters.eventsDropped++;
  }

  private get trustedPeriodNs(): number {
    const { grid, predictor } = this.schedule;
    const agree = Math.abs(grid.periodNs / predictor.nominalPeriodNs - 1) < NOMINAL_TOLERANCE;
    return agree ? predictor.nominalPeriodNs : grid.periodNs;
  }

  private onStateChanged(state: DisplayState): void {
    const wasOff = this.lastState === 'off';
    this.lastState = state;
    if (state === 'stalled') this.stats.counters.stalls++;
    if (wasOff !== (state === 'off')) {
      this.stats.setModePeriod(state === 'off' ? undefined : this.info.mode.periodNs);
      this.modes.policy.onPowerMode(state !== 'off');
      this.scheduler.displays.reconsiderPacesetterSoon();
    }
    if (this.gone) return;
    const rate = state === 'locked' ? ` at ${(SECOND / this.schedule.predictor.periodNs).toFixed(3)} Hz` : '';
    const level = state === 'stalled' ? 'warn' : state === 'acquiring' ? 'debug' : 'info';
    this.scheduler.log(level, `state ${state}`, `${this.name} is ${state}${rate}`);
  }

  private onInfoChanged(): void {
    const before = this.info;
    this.info = this.display.info;
    const { mode, contentProtection } = this.info;
    if (contentProtection !== before.contentProtection) {
      this.scheduler.announcer.toAll('hdcpLevelChanged', {
        ...this.about,
        level: contentProtection ?? 'none',
      });
    }
    if (mode.id !== before.mode.id) {
      this.stats.counters.modeChanges++;
      if (this.lastState !== 'off') this.stats.setModePeriod(mode.periodNs);
    }
    this.schedule.onDisplayChanged();
    this.modes.onModesChanged();
  }
}
