import type { TimeKeeper } from '../../base/time-keeper.js';
import { MS, SECOND } from '../../base/units.js';
import type { Display } from './display.js';
import { HardwareVsync, type HardwareVsyncListener } from './hardware-vsync.js';
import { nextProbeNs } from './probe-plan.js';
import { type EventSender, type Expiry, VsyncDispatchTimerQueue } from './vsync-dispatch-timer-queue.js';
import { VsyncGrid } from './vsync-grid.js';
import { type ModelState, type SampleVerdict, VsyncPredictor } from './vsync-predictor.js';
import { VsyncReactor } from './vsync-reactor.js';

/** Nobody sees the frames of a display that is off, so they come no faster than this. */
const MIN_OFF_PERIOD_NS = SECOND / 60;
const ATTENDED_RETRY_NS = 250 * MS;
const UNATTENDED_RETRY_NS = 2 * SECOND;
/** A driver's idle timer drops a panel to about 60 Hz, so only a faster mode needs a new look after it. */
const KERNEL_IDLE_PERIOD_NS = SECOND / 65;

export type DisplayState = ModelState | 'off' | 'stalled';
export type PowerMode = 'on' | 'doze' | 'dozeSuspend' | 'off';

export interface ScheduleListener {
  /** `verdict` is undefined for a sample that was held back during a mode change. */
  onSample(timeNs: number, sequence: number, verdict: SampleVerdict | undefined): void;
  onImplausibleSample(): void;
  onHardwareVsync(enabled: boolean): void;
  /** The grid, the state, or both. */
  onModelChanged(rateChanged: boolean): void;
  onDelivered(expiry: Expiry): void;
}

/** One display's timing: hardware vsync feeds the reactor, that the predictor, that the grid, that the dispatch. */
export class VsyncSchedule implements HardwareVsyncListener {
  readonly predictor: VsyncPredictor;
  readonly reactor: VsyncReactor;
  readonly grid: VsyncGrid;
  readonly dispatch: VsyncDispatchTimerQueue;
  readonly hardware: HardwareVsync;
  powerMode: PowerMode = 'off';
  /** No display backs the grid: it runs on from the last model. */
  synthetic = true;
  lastSampleNs: number | undefined;
  private attended = false;
  private alwaysOn = false;
  private kernelIdle = false;

  constructor(
    private readonly time: TimeKeeper,
    readonly display: Display,
    sender: EventSender,
    private readonly listener: ScheduleListener,
  ) {
    const { periodNs } = display.info.mode;
    this.predictor = new VsyncPredictor(periodNs);
    this.reactor = new VsyncReactor(this.predictor);
    this.grid = new VsyncGrid(time.now(), periodNs);
    this.dispatch = new VsyncDispatchTimerQueue(time, this.grid, sender, (expiry) =>
      listener.onDelivered(expiry),
    );
    this.hardware = new HardwareVsync(time, display, this);
  }

  get state(): DisplayState {
    if (this.powerMode === 'off') return 'off';
    if (this.hardware.health !== 'running') return this.hardware.health;
    return this.reactor.confirming ? 'acquiring' : this.predictor.state;
  }

  get retryIntervalNs(): number {
    return this.attended ? ATTENDED_RETRY_NS : UNATTENDED_RETRY_NS;
  }

  uncertaintyNs(vsyncNs: number): number {
    const known = !this.synthetic && !this.reactor.confirming;
    return known ? this.predictor.uncertaintyNs(vsyncNs) : this.grid.periodNs;
  }

  setPowerMode(mode: PowerMode): void {
    this.powerMode = mode;
    if (mode !== 'on') this.reactor.confirmAtOnce();
    if (mode === 'off') this.losePhase();
    this.hardware.setAllowed(mode === 'on' || mode === 'doze');
    this.updateGrid();
  }

  /** Whether any client is attached. A first client gets a probe at once if the model is old: Android's resync. */
  setAttended(attended: boolean): void {
    if (attended === this.attended) return;
    this.attended = attended;
    if (attended && this.hardware.health === 'off') this.hardware.retryNow();
    else this.replanSample();
  }

  setAlwaysOn(alwaysOn: boolean): void {
    this.alwaysOn = alwaysOn;
    this.replanSample();
  }

  setKernelIdle(idle: boolean): void {
    const fast = this.display.info.mode.periodNs < KERNEL_IDLE_PERIOD_NS;
    this.kernelIdle = idle && !fast;
    if (fast && !idle) this.resync();
    else this.replanSample();
  }

  /** Checks the model against the next vblank. Nothing is forgotten, unless that vblank disagrees. */
  resync(): void {
    this.hardware.retryNow();
  }

  /** The display's mode may have changed, or it may be back. */
  onDisplayChanged(): void {
    this.reactor.announcePeriod(this.display.info.mode.periodNs);
    if (this.powerMode !== 'on' || this.synthetic) this.reactor.confirmAtOnce();
    this.updateGrid();
    this.resync();
  }

  /** Returns how many present times the model took. */
  checkFences(): number {
    const taken = this.reactor.checkFences();
    if (taken > 0) this.updateGrid();
    if (this.reactor.needsHardwareVsync) this.replanSample();
    return taken;
  }

  onSample(timeNs: number, sequence: number): void {
    this.lastSampleNs = timeNs;
    const verdict = this.reactor.addHardwareSample(timeNs, sequence);
    if (verdict !== undefined) this.synthetic = false;
    if (verdict === 'restarted') this.display.recheckMode();
    this.listener.onSample(timeNs, sequence, verdict);
    this.updateGrid();
    this.planSample();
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

  private losePhase(): void {
    this.synthetic = true;
    this.predictor.forgetPhase();
  }

  private replanSample(): void {
    if (this.hardware.state === 'disabled') this.planSample();
  }

  private planSample(): void {
    const { lastSampleNs } = this;
    if (this.alwaysOn || this.reactor.needsHardwareVsync || lastSampleNs === undefined) {
      this.hardware.sampleAt(0);
    } else {
      this.hardware.sampleAt(nextProbeNs(this.predictor, lastSampleNs, this.attended && !this.kernelIdle));
    }
  }

  private updateGrid(): void {
    const { grid, predictor } = this;
    const nowNs = this.time.now();
    // The phase of a variable display means nothing, so the grid keeps its own, at the mode's rate.
    const followed = this.synthetic || predictor.state === 'variable' ? undefined : predictor.anchorNs;
    const anchorNs = followed ?? grid.timeOf(grid.numberAfter(nowNs));
    const periodNs = Math.max(predictor.periodNs, this.state === 'off' ? MIN_OFF_PERIOD_NS : 0);
    const rateChanged = grid.moveTo(anchorNs, periodNs, nowNs);
    this.dispatch.followGrid();
    this.listener.onModelChanged(rateChanged);
  }
}
