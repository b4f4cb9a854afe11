import {
  appFrameCauses,
  type CauseSet,
  displayFrameCauses,
  type FrameReport,
  type Jank,
  jankOf,
  NO_CAUSES,
} from './jank.js';

/** Janky display frames kept for app frames to inherit from; clients report within a few frames. */
const REMEMBERED_FRAMES = 16;

/** Classifies the reported frames of one display: the compositor's, if there is one, and each client's. */
export class FrameTimeline {
  private readonly jankyPresentsNs = new Float64Array(REMEMBERED_FRAMES).fill(-Infinity);
  private readonly jankyCauses = new Uint32Array(REMEMBERED_FRAMES);
  private nextSlot = 0;
  private previousPresentNs = -Infinity;
  private readonly clients = new WeakMap<object, { previousPresentNs: number }>();

  onDisplayFrame(report: FrameReport): Jank {
    const causes = displayFrameCauses(report, this.previousPresentNs);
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

  /** The jank of the display frame that was shown on the same vsync. */
  private displayCauses({ presentedNs, periodNs }: FrameReport): CauseSet {
    if (presentedNs === undefined) return NO_CAUSES;
    for (let slot = 0; slot < REMEMBERED_FRAMES; slot++) {
      const distanceNs = Math.abs((this.jankyPresentsNs[slot] ?? -Infinity) - presentedNs);
      if (distanceNs < periodNs / 2) return this.jankyCauses[slot] ?? NO_CAUSES;
    }
    return NO_CAUSES;
  }
}
