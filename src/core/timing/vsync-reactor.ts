import { US } from '../../base/units.js';
import { PresentTimeModel } from './present-time-model.js';
import { VblankCounter } from './vblank-counter.js';
import { offsetFromGrid } from './vsync-grid.js';
import type { SampleVerdict, VsyncPredictor } from './vsync-predictor.js';

/** A gap this close to the announced period shows that the display has made the switch. */
const CONFIRMATION_TOLERANCE = 0.1;
/** After this many samples the announcement is taken to be wrong, as an interlaced mode's is, and measuring goes on. */
const MAX_UNCONFIRMED_SAMPLES = 12;
const MAX_PENDING_FENCES = 20;
/** A present time further from the model than its errors can explain is checked against the hardware, not believed. */
const FENCE_GATE_SIGMAS = 4;
/** Page-flip events are cut to whole microseconds. */
const FENCE_GATE_FLOOR_NS = 2 * US;

/** When a frame reached the screen; undefined until the compositor has said. */
export interface PresentFence {
  readonly signalTimeNs: number | undefined;
}

/** Decides which timestamps the predictor gets to see, and whether more are needed. */
export class VsyncReactor {
  /** The hardware samples come from a timer, so present times outrank them. */
  timerOnly = false;
  private readonly counter = new VblankCounter();
  private readonly presentTimes = new PresentTimeModel();
  private announcedPeriodNs: number | undefined;
  private unconfirmedSamples = 0;
  private previousNs = 0;
  private previousSequence = 0;
  private pendingFences: PresentFence[] = [];
  private fenceInDoubt = false;

  constructor(readonly predictor: VsyncPredictor) {}

  /** The predictor to follow: that of the hardware samples, unless present times steer a timer. */
  get model(): VsyncPredictor {
    return this.presentTimes.locked ?? this.predictor;
  }

  get steered(): boolean {
    return this.presentTimes.locked !== undefined;
  }

  get confirming(): boolean {
    return this.announcedPeriodNs !== undefined;
  }

  get needsHardwareVsync(): boolean {
    return (
      this.confirming || this.fenceInDoubt || this.counter.needsNextVblank || this.predictor.needsMoreSamples
    );
  }

  get pendingFenceCount(): number {
    return this.pendingFences.length;
  }

  /** The mode is changing. The predictor keeps the old period until the samples show the new one. */
  announcePeriod(periodNs: number): void {
    const unchanged = periodNs === this.predictor.nominalPeriodNs;
    this.announcedPeriodNs = unchanged ? undefined : periodNs;
    this.unconfirmedSamples = 0;
    this.pendingFences = [];
    if (!unchanged) this.presentTimes.forget();
  }

  forgetPhase(): void {
    this.predictor.forgetPhase();
    this.presentTimes.forget();
  }

  /** Believes an announcement without proof, for a display that is not scanning out steadily. */
  confirmAtOnce(): void {
    if (this.announcedPeriodNs !== undefined) this.predictor.setNominalPeriod(this.announcedPeriodNs);
    this.announcedPeriodNs = undefined;
  }

  /** Returns undefined for a sample that was held back, waiting for an announced period to show. */
  addHardwareSample(timeNs: number, driverSequence: number, unwatchedNs = 0): SampleVerdict | undefined {
    const { state, periodNs, nominalPeriodNs } = this.predictor;
    const modePeriodNs = this.announcedPeriodNs ?? nominalPeriodNs;
    const lockedPeriodNs = state === 'locked' ? periodNs : undefined;
    const sequence = this.counter.count(timeNs, driverSequence, modePeriodNs, lockedPeriodNs, unwatchedNs);
    this.fenceInDoubt = false;
    const targetNs = this.announcedPeriodNs;
    if (targetNs === undefined) return this.predictor.addSample(timeNs, sequence);

    const observedNs = (timeNs - this.previousNs) / (sequence - this.previousSequence);
    const confirmed =
      this.unconfirmedSamples > 0 && Math.abs(observedNs - targetNs) < CONFIRMATION_TOLERANCE * targetNs;
    if (confirmed || ++this.unconfirmedSamples > MAX_UNCONFIRMED_SAMPLES) {
      this.confirmAtOnce();
      this.predictor.addSample(this.previousNs, this.previousSequence);
      return this.predictor.addSample(timeNs, sequence);
    }
    this.previousNs = timeNs;
    this.previousSequence = sequence;
    return undefined;
  }

  addPresentFence(fence: PresentFence): void {
    if (this.pendingFences.push(fence) > MAX_PENDING_FENCES) this.pendingFences.shift();
  }

  dropPresentFence(fence: PresentFence): void {
    this.pendingFences = this.pendingFences.filter((each) => each !== fence);
  }

  /** Learns from the fences that have signalled since. Returns how many the predictor took. */
  checkFences(): number {
    let taken = 0;
    this.pendingFences = this.pendingFences.filter(({ signalTimeNs }) => {
      if (signalTimeNs !== undefined && this.takePresentTime(signalTimeNs)) taken++;
      return signalTimeNs === undefined;
    });
    return taken;
  }

  private takePresentTime(timeNs: number): boolean {
    const { predictor } = this;
    const { anchorNs, periodNs } = predictor;
    if (this.timerOnly) return !this.confirming && this.presentTimes.add(timeNs, predictor.nominalPeriodNs);
    if (this.needsHardwareVsync || predictor.state !== 'locked' || anchorNs === undefined) return false;
    const errorNs = offsetFromGrid(timeNs - anchorNs, periodNs);
    const expectedErrorNs = Math.hypot(predictor.jitterNs, predictor.uncertaintyNs(timeNs));
    // One hardware sample settles the doubt. Android would throw its model away here.
    this.fenceInDoubt = Math.abs(errorNs) > FENCE_GATE_FLOOR_NS + FENCE_GATE_SIGMAS * expectedErrorNs;
    return !this.fenceInDoubt && predictor.addSample(timeNs) === 'accepted';
  }
}
