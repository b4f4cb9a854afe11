import type { Clock } from '../../base/time-keeper.js';
import { MS } from '../../base/units.js';
import { PanelBehaviour } from './panel-behaviour.js';

/** After this long with no frame wanted, the next request ends a pause. */
const PAUSE_NS = 250 * MS;
/** A client's first flip can change a sleepy panel's timing once more. It has shown within this many periods. */
const SETTLING_PERIODS = 8;

/** `rest` takes no vblank, `probe` one now and then, and `continuous` all of them. */
type Sampling = 'rest' | 'probe' | 'continuous';

/** Decides how closely a display with a lock is watched, and so whether its model can be vouched for. */
export class SamplingPolicy {
  readonly panel = new PanelBehaviour();
  /** A client is connected, whether or not it wants frames. */
  attended = false;
  /** A setting or a recording asks for every vblank. */
  alwaysOn = false;
  /** The kernel idle timer has expired. */
  kernelIdle = false;
  /** Direct clients that want frames. They time themselves, so the dispatch does not know of them. */
  directClients = 0;
  /** No vblank is planned. Unlike `sampling`, this changes only when the schedule acts. */
  resting = false;
  private lastDemandNs = Number.NEGATIVE_INFINITY;
  private inDoubt = false;
  private settledNs = 0;

  constructor(
    private readonly clock: Clock,
    private readonly dispatch: { readonly idle: boolean },
  ) {}

  get sampling(): Sampling {
    if (this.alwaysOn || this.inDoubt) return 'continuous';
    if (!this.attended) return 'rest';
    if (this.panel.sleepsWhenIdle(this.clock.now())) return this.paused ? 'rest' : 'continuous';
    return this.kernelIdle && this.paused ? 'rest' : 'probe';
  }

  /** False while the display may have changed its timing without our having seen it. */
  get verified(): boolean {
    return !this.inDoubt && !(this.resting && this.attended);
  }

  /** Notes that a frame is wanted now. Returns whether that ends a pause. */
  noteDemand(): boolean {
    const { paused } = this;
    this.lastDemandNs = this.clock.now();
    return paused;
  }

  /** A frame was served at this time. */
  extendDemand(timeNs: number): void {
    this.lastDemandNs = timeNs;
  }

  /** Distrusts the model until samples bear it out again. */
  doubt(): void {
    this.inDoubt = true;
  }

  /** Frames are wanted again after a rest. */
  wake(periodNs: number): void {
    const nowNs = this.clock.now();
    this.resting = false;
    this.inDoubt = true;
    if (this.panel.sleepsWhenIdle(nowNs)) this.settledNs = nowNs + SETTLING_PERIODS * periodNs;
  }

  /** The model has taken a sample, and needs no more. */
  onModelSatisfied(): void {
    if (this.clock.now() >= this.settledNs) this.inDoubt = false;
  }

  private get paused(): boolean {
    return this.dispatch.idle && this.directClients === 0 && this.clock.now() - this.lastDemandNs > PAUSE_NS;
  }
}
