import { SECOND } from '../../base/units.js';
import {
  appFrameCauses,
  type CauseSet,
  displayFrameCauses,
  type FrameReport,
  type Jank,
  jankOf,
  NO_CAUSES,
} from './jank.js';

/** Display frames kept for app frames to inherit from; clients report within a few frames. */
const REMEMBERED_FRAMES = 16;
/** A display frame that has gone unreported for this long is no longer taken to have carried anything. */
const MAX_LATENESS_NS = 1 * SECOND;

/** A compositor's frame before its present is known. */
export interface FinishedFrame extends Omit<FrameReport, 'presentedNs'> {
  readonly prediction: NonNullable<FrameReport['prediction']>;
}

/** Classifies the reported frames of one display: the compositor's, if there is one, and each client's. */
export class FrameTimeline {
  private readonly jankyPresentsNs = new Float64Array(REMEMBERED_FRAMES).fill(-Infinity);
  private readonly jankyCauses = new Uint32Array(REMEMBERED_FRAMES);
  private nextSlot = 0;
  private previousPresentNs = -Infinity;
  /** Oldest first. */
  private readonly unreported: FinishedFrame[] = [];
  private gpuTimesReported = false;
  private readonly clients = new WeakMap<object, { previousPresentNs: number }>();

  onDisplayFrameFinished(frame: FinishedFrame): void {
    if (this.unreported.push(frame) > REMEMBERED_FRAMES) this.unreported.shift();
  }

  onDisplayFrame(report: FrameReport): Jank {
    const causes = displayFrameCauses(report, this.previousPresentNs);
    this.unreported.splice(0, this.unreported.findIndex((each) => each.prediction === report.prediction) + 1);
    if (report.usedGpu) this.gpuTimesReported = report.gpuFinishedNs !== undefined;
    if (report.presentedNs !== undefined) {
      this.previousPresentNs = report.presentedNs;
      if (causes !== NO_CAUSES) this.remember(report.presentedNs, causes);
    }
    return jankOf(causes, report);
  }

  /** `client` is any object that stands for the client; nothing here keeps it alive. */
  onAppFrame(client: object, report: FrameReport): Jank {
    let state = this.clients.get(client);
    if (state === undefined) {
      state = { previousPresentNs: -Infinity };
      this.clients.set(client, state);
    }
    const causes = appFrameCauses(report, state.previousPresentNs, this.displayCauses(report));
    state.previousPresentNs = report.presentedNs ?? state.previousPresentNs;
    return jankOf(causes, report);
  }

  private remember(presentedNs: number, causes: CauseSet): void {
    this.jankyPresentsNs[this.nextSlot] = presentedNs;
    this.jankyCauses[this.nextSlot] = causes;
    this.nextSlot = (this.nextSlot + 1) % REMEMBERED_FRAMES;
  }

  /** The jank of the display frame that was shown on the same vsync as this app frame. */
  private displayCauses(app: FrameReport): CauseSet {
    const { presentedNs, periodNs } = app;
    if (presentedNs === undefined || app.presentIsEstimated) return NO_CAUSES;
    for (let slot = 0; slot < REMEMBERED_FRAMES; slot++) {
      const distanceNs = Math.abs((this.jankyPresentsNs[slot] ?? -Infinity) - presentedNs);
      if (distanceNs < periodNs / 2) return this.jankyCauses[slot] ?? NO_CAUSES;
    }
    if (presentedNs < this.previousPresentNs + periodNs / 2) return NO_CAUSES;

    // The app has reported first. Its present time is the display frame's too, so that can be judged already.
    const carrier = this.carrierOf(app, presentedNs);
    if (carrier === undefined) return NO_CAUSES;
    // Only the GPU's time is missing. Where one is to come, it is the likelier reason for a late frame.
    const gpuFinishedNs = carrier.usedGpu && this.gpuTimesReported ? presentedNs : undefined;
    return displayFrameCauses({ ...carrier, presentedNs, gpuFinishedNs }, this.previousPresentNs);
  }

  /** An app frame that was in time went into the display frame for its vsync, and a late one into the newest. */
  private carrierOf(app: FrameReport, presentedNs: number): FinishedFrame | undefined {
    const { prediction, periodNs } = app;
    const possible = this.unreported.filter(({ finishedNs, prediction: { expectedPresentNs } }) => {
      const lateNs = presentedNs - expectedPresentNs;
      return finishedNs <= presentedNs && lateNs > -periodNs / 2 && lateNs < MAX_LATENESS_NS;
    });
    if (prediction === undefined || app.finishedNs > prediction.deadlineNs) return possible.at(-1);
    const fromNs = prediction.expectedPresentNs - periodNs / 2;
    return possible.find((each) => each.prediction.expectedPresentNs > fromNs) ?? possible.at(-1);
  }
}
