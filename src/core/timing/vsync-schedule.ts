import type { TimeKeeper } from '../../base/time-keeper.js';
import { MS, SECOND } from '../../base/units.js';
import { type Display, type DisplayInfo, isMadeByTimer } from './display.js';
import { HardwareVsync, type HardwareVsyncListener } from './hardware-vsync.js';
import { nextProbeNs, PROBE_INTERVAL_NS } from './probe-plan.js';
import { SamplingPolicy } from './sampling-policy.js';
import { type EventSender, type Expiry, VsyncDispatchTimerQueue } from './vsync-dispatch-timer-queue.js';
import { VsyncGrid } from './vsync-grid.js';
import { type ModelState, type SampleVerdict, VsyncPredictor } from './vsync-predictor.js';
import { VsyncReactor } from './vsync-reactor.js';

const ATTENDED_RETRY_NS = 250 * MS;
/** With no client the tries thin out to next to none. A display that comes back says so. */
const UNATTENDED_RETRY_NS = 3600 * SECOND;
/** A resting display is measured on request, but no more often than this. */
const MAX_SAMPLE_AGE_NS = 4 * SECOND;
/** A driver's idle timer drops a panel to about 60 Hz, so only a faster mode needs a new look after it. */
const KERNEL_IDLE_PERIOD_NS = SECOND / 65;
/** A real pixel clock is no more than this much faster than its mode says. */
const MODE_TOLERANCE = 0.02;

export type DisplayState = ModelState | 'off' | 'stalled';
export type PowerMode = 'on' | 'doze' | 'dozeSuspend' | 'off';

export interface ScheduleListener {
  /** `verdict` is undefined for a sample that the model was not given. */
  onSample(timeNs: number, sequence: number, verdict: SampleVerdict | undefined): void;
  onImplausibleSample(): void;
  onHardwareVsync(enabled: boolean): void;
  /** The grid, the state or the uncertainty has changed. */
  onModelChanged(rateChanged: boolean): void;
  onDelivered(expiry: Expiry): void;
}

/** One display's timing, from vblank to wake-up: hardware vsync -> reactor -> predictor -> grid -> dispatch. */
export class VsyncSchedule implements HardwareVsyncListener {
  readonly reactor: VsyncReactor;
  readonly grid: VsyncGrid;
  readonly dispatch: VsyncDispatchTimerQueue;
  readonly hardware: HardwareVsync;
  powerMode: PowerMode = 'off';
  /** No display backs the grid: it runs on from the last model. */
  synthetic = true;
  lastSampleNs: number | undefined;
  private readonly policy: SamplingPolicy;
  private info: DisplayInfo;

  constructor(
    private readonly time: TimeKeeper,
    readonly display: Display,
    sender: EventSender,
    private readonly listener: ScheduleListener,
  ) {
    this.info = display.info;
    const { periodNs } = this.info.mode;
    this.reactor = new VsyncReactor(new VsyncPredictor(periodNs));
    this.reactor.timerOnly = isMadeByTimer(this.info);
    this.grid = new VsyncGrid(time.now(), periodNs);
    this.dispatch = new VsyncDispatchTimerQueue(time, this.grid, sender, {
      onDemand: () => this.onDemand(),
      onDelivered: (expiry) => {
        this.policy.extendDemand(expiry.plannedNs);
        listener.onDelivered(expiry);
      },
    });
    this.hardware = new HardwareVsync(time, display, this);
    this.policy = new SamplingPolicy(time, this.dispatch);
  }

  get predictor(): VsyncPredictor {
    return this.reactor.model;
  }

  get state(): DisplayState {
    if (this.powerMode === 'off') return 'off';
    if (this.hardware.health !== 'running') return this.hardware.health;
    if (this.reactor.confirming) return 'acquiring';
    return this.ignoresVblanks ? 'variable' : this.predictor.state;
  }

  /** The period that clients are woken at: the measured one, unless the vblanks are no guide. */
  get periodNs(): number {
    return this.ignoresVblanks ? this.predictor.nominalPeriodNs : this.predictor.periodNs;
  }

  get retryIntervalNs(): number {
    return this.policy.attended ? ATTENDED_RETRY_NS : UNATTENDED_RETRY_NS;
  }

  /** One standard deviation of the vsync near that time; a whole period where its phase is not known. */
  uncertaintyNs(vsyncNs: number): number {
    const knowsScreen = this.reactor.timerOnly
      ? this.reactor.steered || !this.info.fallback
      : this.policy.verified;
    const known = knowsScreen && !this.synthetic && this.state === 'locked';
    return known ? this.predictor.uncertaintyNs(vsyncNs) : this.grid.periodNs;
  }

  setPowerMode(mode: PowerMode): void {
    this.powerMode = mode;
    if (mode !== 'on') this.reactor.confirmAtOnce();
    if (mode === 'off') this.losePhase();
    this.hardware.setAllowed(mode === 'on' || mode === 'doze');
    this.updateGrid();
  }

  /** Whether any client is connected. */
  setAttended(attended: boolean): void {
    if (attended === this.policy.attended) return;
    this.policy.attended = attended;
    if (attended) this.wake();
    else this.replanSample();
  }

  /** Counts a direct client as wanting frames, or as no longer wanting them. */
  countDirectClient(change: 1 | -1): void {
    this.onDemand();
    this.policy.directClients += change;
  }

  setAlwaysOn(alwaysOn: boolean): void {
    this.policy.alwaysOn = alwaysOn;
    this.replanSample();
  }

  setKernelIdle(idle: boolean): void {
    const fast = this.info.mode.periodNs < KERNEL_IDLE_PERIOD_NS;
    this.policy.kernelIdle = idle && !fast;
    if (fast && !idle) this.resync();
    else this.replanSample();
  }

  /** Checks the model against the next vblank. Nothing is forgotten, unless that vblank disagrees. */
  resync(): void {
    this.hardware.retryNow();
  }

  /** Takes a sample if the last is old, as it is while the display rests. Returns whether one is on its way. */
  measureIfStale(): boolean {
    const nowNs = this.time.now();
    if (this.hardware.state !== 'disabled' || nowNs - this.hardware.requestedNs < MAX_SAMPLE_AGE_NS)
      return false;
    this.resync();
    return this.hardware.health === 'running';
  }

  /** The display's mode or source may have changed, or it may have gone off or come back. */
  onDisplayChanged(): void {
    const before = this.info;
    const { info } = this.display;
    this.info = info;
    if (info.source !== before.source || info.variableRefresh !== before.variableRefresh) {
      this.reactor.timerOnly = isMadeByTimer(info);
      this.reactor.forgetPhase();
      this.policy.panel.forget();
    }
    if (info.mode.id !== before.mode.id) this.policy.panel.forget();
    this.reactor.announcePeriod(info.mode.periodNs);
    if (this.powerMode !== 'on' || this.synthetic || info.variableRefresh) this.reactor.confirmAtOnce();
    this.updateGrid();
    this.resync();
  }

  /** Returns how many present times the model took. */
  checkFences(): number {
    const taken = this.reactor.checkFences();
    if (taken > 0 || this.reactor.timerOnly) this.updateGrid();
    if (this.reactor.needsHardwareVsync) this.replanSample();
    return taken;
  }

  onSample(timeNs: number, sequence: number, unwatchedNs: number): void {
    const { variableRefresh } = this.info;
    this.lastSampleNs = timeNs;
    // With variable refresh a vblank shows that the display is lit, and nothing about the next one.
    const verdict = variableRefresh
      ? undefined
      : this.reactor.addHardwareSample(timeNs, sequence, unwatchedNs);
    if (variableRefresh || verdict !== undefined) this.synthetic = false;
    if (verdict === 'restarted') this.display.recheckMode();
    this.learnFrom(verdict, unwatchedNs);
    this.listener.onSample(timeNs, sequence, verdict);
    this.planSample();
    this.updateGrid();
  }

  onImplausibleSample(): void {
    this.listener.onImplausibleSample();
  }

  onEnabledChanged(enabled: boolean): void {
    this.listener.onHardwareVsync(enabled);
  }

  onHealthChanged(): void {
    if (this.hardware.health === 'running') return;
    this.losePhase();
    this.updateGrid();
  }

  close(): void {
    this.hardware.close();
    this.dispatch.close();
  }

  /** True with variable refresh, and for vblanks that come faster than the mode can show frames. */
  private get ignoresVblanks(): boolean {
    const speed = this.predictor.nominalPeriodNs / this.predictor.periodNs;
    // Some drivers give an interlaced mode the rate of its frames, while each of the two fields has a vblank.
    const isInterlaced = Math.abs(speed / 2 - 1) < MODE_TOLERANCE;
    return this.info.variableRefresh === true || (speed > 1 + MODE_TOLERANCE && !isInterlaced);
  }

  private get needsSamples(): boolean {
    return !this.info.variableRefresh && this.reactor.needsHardwareVsync;
  }

  private learnFrom(verdict: SampleVerdict | undefined, unwatchedNs: number): void {
    const { policy, predictor } = this;
    const nowNs = this.time.now();
    if (unwatchedNs > predictor.periodNs) policy.panel.onProbe(unwatchedNs);
    if (verdict === 'restarted') policy.panel.onNewPhase(nowNs);
    if (this.state === 'locked') policy.panel.onLocked(nowNs, predictor.periodNs, predictor.nominalPeriodNs);
    if (verdict === 'outlier' || verdict === 'restarted') policy.doubt();
    else if (!this.needsSamples) policy.onModelSatisfied();
  }

  /** A client that asks after a pause gets a fresh measurement: Android's resync. */
  private onDemand(): void {
    if (this.policy.noteDemand()) this.wake();
  }

  private wake(): void {
    if (this.policy.resting) {
      this.policy.wake(this.grid.periodNs);
      this.listener.onModelChanged(false);
    }
    // A failing display is retried at its own pace, unless that has slowed down for want of clients.
    const isDue = this.time.now() - this.hardware.requestedNs > ATTENDED_RETRY_NS;
    if (isDue) this.resync();
    else if (this.hardware.state === 'disabled') this.hardware.sampleAt(0);
  }

  private losePhase(): void {
    this.synthetic = true;
    this.reactor.forgetPhase();
  }

  private replanSample(): void {
    if (this.hardware.state === 'disabled') this.planSample();
  }

  private planSample(): void {
    const { lastSampleNs, hardware, policy, info } = this;
    const sampling = this.needsSamples ? 'continuous' : policy.sampling;
    policy.resting = sampling === 'rest';
    if (sampling === 'continuous' || lastSampleNs === undefined) hardware.sampleAt(0);
    else if (sampling === 'rest') hardware.rest();
    else if (info.variableRefresh) hardware.sampleAt(lastSampleNs + PROBE_INTERVAL_NS);
    else
      hardware.sampleAt(
        nextProbeNs(this.reactor.predictor, lastSampleNs, info.mode.blankingNs, policy.panel.probeCount),
      );
  }

  private updateGrid(): void {
    const { grid } = this;
    const nowNs = this.time.now();
    // Where there is no phase to follow, the grid keeps its own.
    const followed = this.synthetic || this.state === 'variable' ? undefined : this.predictor.anchorNs;
    const rateChanged = grid.moveTo(followed ?? grid.timeOf(grid.numberAfter(nowNs)), this.periodNs, nowNs);
    this.dispatch.followGrid();
    this.listener.onModelChanged(rateChanged);
  }
}
