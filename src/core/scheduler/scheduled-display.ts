import type { TopicLog } from '../../base/log-limiter.js';
import { SECOND } from '../../base/units.js';
import { type EventObserver, EventThread, type VsyncSource } from '../events/event-thread.js';
import type { VsyncIds } from '../events/token-manager.js';
import type { VsyncEvent } from '../events/vsync-event.js';
import { FrameTimeline } from '../frames/frame-timeline.js';
import { type VsyncPhase, vsyncConfigsFor } from '../frames/vsync-configuration.js';
import type { Display, DisplayInfo, DisplayMode } from '../timing/display.js';
import type { EventSender, Expiry } from '../timing/vsync-dispatch-timer-queue.js';
import type { SampleVerdict } from '../timing/vsync-predictor.js';
import {
  type DisplayState,
  type PowerMode,
  type ScheduleListener,
  VsyncSchedule,
} from '../timing/vsync-schedule.js';
import { DisplayStats } from './display-stats.js';
import { type ModeContext, ModeControl } from './mode-control.js';
import type { DisplayRef, SendNotice } from './notices.js';

/** A measured period within this of the mode's is the mode's: 59.94 Hz on a 60 Hz mode is no news, nor is NTP's slew. */
const NOMINAL_TOLERANCE = 0.005;

export interface DisplayObserver {
  onVblank?(display: ScheduledDisplay, timeNs: number, sequence: number): void;
  onHardwareVsync?(display: ScheduledDisplay, enabled: boolean): void;
  /** The grid, the state or the durations have changed, or the display became the pacesetter. */
  onModel?(display: ScheduledDisplay): void;
  onEventSent?(display: ScheduledDisplay, source: VsyncSource, event: VsyncEvent): void;
}

/** What a display needs from the rest of the scheduler, and what it tells it. */
export interface DisplayContext extends ModeContext {
  readonly sender: EventSender;
  readonly ids: VsyncIds;
  readonly log: TopicLog;
  readonly observers: readonly DisplayObserver[];
  readonly announce: SendNotice;
  phase(): VsyncPhase;
  onModelChanged(display: ScheduledDisplay): void;
  /** Its direct clients must plan their next wake-up again. */
  onTimingChanged(display: ScheduledDisplay): void;
  /** The rates that its clients' votes hold them to may have changed. */
  onPacingChanged(display: ScheduledDisplay): void;
  /** Another display may now be the better pacesetter. */
  onRankChanged(): void;
  onRateChosen(): void;
  onModeAnnounced(): void;
}

/** One display with all that the scheduler keeps for it. It outlives the display for as long as clients follow it. */
export class ScheduledDisplay implements ScheduleListener, EventObserver {
  readonly schedule: VsyncSchedule;
  readonly events: EventThread;
  readonly modes: ModeControl;
  readonly timeline = new FrameTimeline();
  readonly stats: DisplayStats;
  /** True until `start`, and again after `unplug`. */
  gone = true;
  info: DisplayInfo;
  clientCount = 0;
  recorders = 0;
  private lastState: DisplayState = 'off';
  private durationsPeriodNs = 0;
  /** The latest vsync that was promised while the screen's phase was unknown. */
  private lastUnsureVsyncNs = Number.NEGATIVE_INFINITY;
  private announced: { modeId: number; renderDivisor: number; periodNs: number };

  constructor(
    readonly id: number,
    private readonly display: Display,
    private readonly context: DisplayContext,
  ) {
    const { time, sender, ids } = context;
    this.info = display.info;
    this.announced = { modeId: display.info.mode.id, renderDivisor: 1, periodNs: display.info.mode.periodNs };
    this.stats = new DisplayStats(time);
    this.schedule = new VsyncSchedule(time, display, sender, this);
    this.events = new EventThread(time, this.schedule, ids, id, this);
    this.modes = new ModeControl(context, this, display);
  }

  get name(): string {
    return this.info.name;
  }

  get confirming(): boolean {
    return this.schedule.reactor.confirming;
  }

  get ref(): DisplayRef {
    return { display: this.name, displayId: this.id };
  }

  /** The rate of frames for a client with no rate of its own. */
  get renderHz(): number {
    return SECOND / (this.events.renderDivisor * this.durationsPeriodNs);
  }

  start(): void {
    const { hardware } = this.schedule;
    this.gone = false;
    this.display.open({
      onVblank: (timeNs, sequence) => hardware.onVblank(timeNs, sequence),
      onOff: () => hardware.onOff(),
      onInfoChanged: () => this.onInfoChanged(),
    });
    this.applySettings();
    this.setPowerMode('on');
  }

  applySettings(): void {
    this.schedule.setAlwaysOn(this.context.settings().hardwareVsyncAlwaysOn || this.recorders > 0);
    if (this.context.settings().ignorePresentTimes && this.schedule.reactor.steered) {
      this.schedule.reactor.forgetPhase();
      this.schedule.resync();
    }
    this.modes.applySettings();
    this.applyDurations();
  }

  applyDurations(): void {
    const { renderDivisor } = this.modes;
    const formerHz = this.renderHz;
    this.durationsPeriodNs = this.trustedPeriodNs;
    const configs = vsyncConfigsFor(this.context.settings().vsync, renderDivisor * this.durationsPeriodNs);
    const { appDurationNs, sfDurationNs } = configs[this.context.phase()];
    this.events.configure(appDurationNs, sfDurationNs, renderDivisor);
    this.publish();
    if (this.renderHz !== formerHz) this.onPacingChanged();
  }

  /** Whether a prediction of that vsync says nothing about when the screen refreshes. */
  isPhaseUnknown(vsyncNs: number): boolean {
    return vsyncNs <= this.lastUnsureVsyncNs || this.coversPeriod(this.schedule.uncertaintyNs(vsyncNs));
  }

  setPowerMode(mode: PowerMode): void {
    const before = { state: this.lastState, mode: this.schedule.powerMode };
    this.schedule.setPowerMode(mode);
    if (this.lastState === before.state && mode !== before.mode) this.announceState();
  }

  setInjecting(injecting: boolean): void {
    if (injecting === this.events.injecting) return;
    this.events.injecting = injecting;
    this.publish();
    this.context.onTimingChanged(this);
  }

  /** A recording needs every vblank. */
  setRecording(recording: boolean): void {
    this.recorders += recording ? 1 : -1;
    this.schedule.setAlwaysOn(this.context.settings().hardwareVsyncAlwaysOn || this.recorders > 0);
  }

  countClient(change: 1 | -1): void {
    this.clientCount += change;
    this.schedule.setAttended(this.clientCount > 0);
  }

  /** No timer fires for its clients. */
  get held(): boolean {
    return (
      this.events.injecting || (this.context.settings().omitVsyncWhenOff && this.schedule.state === 'off')
    );
  }

  /** Tells whatever depends on the model. */
  publish(): void {
    this.schedule.dispatch.setHeld(this.held);
    this.modes.policy.setModeChangePending(this.modes.changing);
    this.context.onModelChanged(this);
    for (const observer of this.context.observers) observer.onModel?.(this);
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
    for (const observer of this.context.observers) observer.onVblank?.(this, timeNs, sequence);
  }

  onImplausibleSample(): void {
    this.stats.counters.samplesRejected++;
  }

  onHardwareVsync(enabled: boolean): void {
    if (enabled) this.stats.counters.resyncs++;
    this.stats.setHardwareVsync(enabled);
    for (const observer of this.context.observers) observer.onHardwareVsync?.(this, enabled);
  }

  onModelChanged(rateChanged: boolean): void {
    const { state } = this.schedule;
    const offChanged = (state === 'off') !== (this.lastState === 'off');
    if (state !== this.lastState) this.onStateChanged(state);
    if (rateChanged || offChanged || !isNear(this.trustedPeriodNs, this.durationsPeriodNs))
      this.applyDurations();
    else this.publish();
    if (rateChanged || offChanged) this.context.onTimingChanged(this);
    if (state === 'locked' || state === 'variable') this.announceRate(this.trustedPeriodNs);
  }

  onDelivered({ plannedNs }: Expiry): void {
    const latenessNs = this.context.time.now() - plannedNs;
    this.stats.wakeUpLateness.record(plannedNs, latenessNs, Math.max(0, latenessNs));
  }

  onEventSent(source: VsyncSource, event: VsyncEvent): void {
    this.stats.counters.eventsSent++;
    if (!event.injected && this.coversPeriod(event.uncertaintyNs)) {
      this.lastUnsureVsyncNs = Math.max(this.lastUnsureVsyncNs, event.expectedPresentNs);
    }
    for (const observer of this.context.observers) observer.onEventSent?.(this, source, event);
  }

  onEventDropped(): void {
    this.stats.counters.eventsSent--;
    this.stats.counters.eventsDropped++;
  }

  onRateChosen(): void {
    const { mode } = this.display.info;
    const divisorChanged = this.modes.renderDivisor !== this.events.renderDivisor;
    this.applyDurations();
    if (divisorChanged) this.context.onTimingChanged(this);
    this.context.onRateChosen();
    this.announceRate(this.announced.modeId === mode.id ? this.announced.periodNs : mode.periodNs);
  }

  onModeOffered(): void {
    this.publish();
  }

  onModeRejected(mode: DisplayMode): void {
    const hz = (SECOND / mode.periodNs).toFixed(2);
    this.context.log('info', 'modes', `the compositor did not set ${this.name} to ${hz} Hz`);
    this.context.announce('modeRejected', { ...this.ref, mode });
    this.publish();
  }

  onPacingChanged(): void {
    this.context.onPacingChanged(this);
  }

  onKernelIdle(expired: boolean): void {
    this.schedule.setKernelIdle(expired);
  }

  /** The mode's period, unless the measurement shows it to be wrong. */
  private get trustedPeriodNs(): number {
    const { grid, predictor } = this.schedule;
    return isNear(grid.periodNs, predictor.nominalPeriodNs)
      ? predictor.nominalPeriodNs
      : Math.round(grid.periodNs);
  }

  private coversPeriod(uncertaintyNs: number): boolean {
    return 2 * uncertaintyNs >= this.schedule.grid.periodNs;
  }

  /** Sends `modeChanged` if the mode, the measured rate or the render divisor is not what clients last heard. */
  private announceRate(periodNs: number): void {
    const { context, announced } = this;
    const { renderDivisor, idling } = this.modes;
    const { mode } = this.display.info;
    const isKnown =
      mode.id === announced.modeId &&
      renderDivisor === announced.renderDivisor &&
      isNear(periodNs, announced.periodNs);
    // Idle means that nobody draws, and an event would only wake them to do so.
    if (isKnown || (idling && isNear(periodNs, mode.periodNs))) return;
    this.announced = { modeId: mode.id, renderDivisor, periodNs };
    const hz = (SECOND / periodNs).toFixed(3);
    context.log('info', 'modes', `${this.name} runs at ${hz} Hz, render divisor ${renderDivisor}`);
    context.announce('modeChanged', { ...this.ref, mode, periodNs, renderDivisor });
    context.onModeAnnounced();
  }

  private announceState(): void {
    const { state, powerMode } = this.schedule;
    if (!this.gone) this.context.announce('stateChanged', { ...this.ref, state, powerMode });
  }

  private onStateChanged(state: DisplayState): void {
    const wasOff = this.lastState === 'off';
    this.lastState = state;
    if (state === 'stalled') this.stats.counters.stalls++;
    if (wasOff !== (state === 'off')) {
      this.stats.setModePeriod(state === 'off' ? undefined : this.info.mode.periodNs);
      this.modes.policy.onPowerMode(state !== 'off');
      this.context.onRankChanged();
    }
    if (this.gone) return;
    this.announceState();
    const rate = state === 'locked' ? ` at ${(SECOND / this.schedule.predictor.periodNs).toFixed(3)} Hz` : '';
    const level = state === 'stalled' ? 'warn' : state === 'acquiring' ? 'debug' : 'info';
    this.context.log(level, `state ${state}`, `${this.name} is ${state}${rate}`);
  }

  private onInfoChanged(): void {
    const before = this.info;
    this.info = this.display.info;
    const { mode, contentProtection } = this.info;
    if (contentProtection !== before.contentProtection) {
      this.context.announce('hdcpLevelChanged', {
        ...this.ref,
        level: contentProtection ?? 'none',
      });
    }
    if (mode.id !== before.mode.id) {
      this.stats.counters.modeChanges++;
      if (this.lastState !== 'off') this.stats.setModePeriod(mode.periodNs);
    }
    this.schedule.onDisplayChanged();
    this.modes.onModesChanged();
    if (mode.blankingNs !== before.mode.blankingNs) this.context.onTimingChanged(this);
    if (this.info.source !== before.source) this.context.onRankChanged();
  }
}

function isNear(periodNs: number, otherNs: number): boolean {
  return Math.abs(periodNs / otherNs - 1) < NOMINAL_TOLERANCE;
}
