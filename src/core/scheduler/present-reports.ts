import { Refusal } from '../../base/refusal.js';
import type { Clock } from '../../base/time-keeper.js';
import type { Prediction } from '../events/token-manager.js';
import type { FrameInFlight, FrameTargeter } from '../frames/frame-targeter.js';
import type { Jank } from '../frames/jank.js';
import type { Client } from './client.js';
import type { DisplayRegistry } from './display-registry.js';
import { checkNotInFuture, type FrameReports, predictionOf, type Reported } from './frame-reports.js';
import type { ScheduledDisplay } from './scheduled-display.js';
import type { SchedulerSettings } from './settings.js';

/** Half a second of frames at 240 Hz. */
const REMEMBERED_FRAMES = 128;

/** A frame as it was promised to the compositor. It is judged by this, whatever has changed since. */
export interface PromisedFrame {
  readonly vsyncId: number;
  readonly display: ScheduledDisplay;
  readonly followers: readonly ScheduledDisplay[];
  readonly prediction: Prediction;
  readonly frameIntervalNs: number;
}

interface CompositedFrame extends PromisedFrame {
  readonly fence: { signalTimeNs: number | undefined };
  readonly inFlight: FrameInFlight;
  reported: boolean;
}

export interface PresentContext {
  readonly time: Clock;
  readonly displays: Pick<DisplayRegistry, 'find'>;
  readonly reports: Pick<FrameReports, 'count'>;
  settings(): SchedulerSettings;
}

/** The compositor's frames from their finish on. Their reports go to the model, the targeter and the jank counts. */
export class PresentReports {
  /** Kept after their reports too, since a follower's may come later. */
  private readonly frames = new Map<number, CompositedFrame>();

  constructor(
    private readonly client: Client,
    private readonly targeter: FrameTargeter,
    private readonly context: PresentContext,
  ) {}

  expect(promised: PromisedFrame, usedGpu: boolean, finishedNs: number): void {
    const { vsyncId, display, prediction } = promised;
    const fence = { signalTimeNs: undefined };
    const inFlight = this.targeter.endFrame(fence, usedGpu, finishedNs);
    this.frames.set(vsyncId, { ...promised, fence, inFlight, reported: false });
    const [oldestId] = this.frames.keys();
    if (this.frames.size > REMEMBERED_FRAMES) this.frames.delete(oldestId as number);
    display.schedule.reactor.addPresentFence(fence);
    display.timeline.onDisplayFrameFinished({ ...inFlight, prediction });
  }

  /** Frames that went to another display hold back none of the new pacesetter's. */
  stopWaitingForOthers(pacesetter: ScheduledDisplay): void {
    for (const { display, inFlight, reported } of this.frames.values()) {
      if (!reported && display !== pacesetter) this.targeter.dropFrame(inFlight);
    }
  }

  report(reported: Reported): Jank {
    const { vsyncId = 0, presentedNs, gpuFinishedNs, dropped, display: name } = reported;
    const { time, displays } = this.context;
    // Refuses an id that was never given out.
    predictionOf(this.client, reported);
    if ((presentedNs === undefined) !== (dropped === true)) {
      throw new Refusal('invalidParams', "the compositor's report needs either presentedNs or dropped");
    }
    const frame = this.frames.get(vsyncId);
    const isForFollower = name !== undefined && name !== frame?.display.name;
    const display = isForFollower
      ? (frame?.followers.find((each) => each.name === name) ?? displays.find(name))
      : frame?.display;
    // A page-flip time lies ahead by the blanking, as a vblank's does.
    checkNotInFuture('presentedNs', presentedNs, time.now() + (display?.info.mode.blankingNs ?? 0));
    checkNotInFuture('gpuFinishedNs', gpuFinishedNs, time.now());

    if (isForFollower && display !== undefined) return this.reportForFollower(display, presentedNs);
    if (frame === undefined || frame.reported)
      throw new Refusal('wrongState', `frame ${vsyncId} awaits no present`);
    return this.judge(frame, reported);
  }

  close(): void {
    for (const { display, fence } of this.frames.values()) display.schedule.reactor.dropPresentFence(fence);
  }

  private judge(frame: CompositedFrame, { presentedNs, gpuFinishedNs, ...reported }: Reported): Jank {
    const { display, fence, inFlight, prediction, frameIntervalNs } = frame;
    frame.reported = true;
    fence.signalTimeNs = presentedNs;
    if (presentedNs === undefined) this.targeter.dropFrame(inFlight);
    else this.targeter.onPresent(inFlight, this.context.time.now(), gpuFinishedNs);
    if (presentedNs !== undefined && this.feedsModelOf(display)) this.checkFences(display);
    else display.schedule.reactor.dropPresentFence(fence);

    const { finishedNs = inFlight.finishedNs } = reported;
    const report = { ...inFlight, prediction, frameIntervalNs, finishedNs, gpuFinishedNs, presentedNs };
    const jank = display.timeline.onDisplayFrame(report);
    this.context.reports.count(this.client, prediction, Math.max(finishedNs, gpuFinishedNs ?? 0), jank);
    return jank;
  }

  /** A frame is judged on its pacesetter. On a follower its time only feeds that display's model. */
  private reportForFollower(follower: ScheduledDisplay, presentedNs: number | undefined): Jank {
    if (presentedNs !== undefined && this.feedsModelOf(follower)) {
      follower.schedule.reactor.addPresentFence({ signalTimeNs: presentedNs });
      this.checkFences(follower);
    }
    return { causes: [], severity: 'unknown' };
  }

  private feedsModelOf(display: ScheduledDisplay): boolean {
    return !display.gone && !this.context.settings().ignorePresentTimes;
  }

  private checkFences({ stats, schedule }: ScheduledDisplay): void {
    stats.counters.presentTimesTaken += schedule.checkFences();
  }
}
