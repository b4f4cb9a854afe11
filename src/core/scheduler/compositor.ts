import { Refusal } from '../../base/refusal.js';
import type { TimeKeeper, Timer } from '../../base/time-keeper.js';
import { MS } from '../../base/units.js';
import { type FrameStart, FrameTargeter } from '../frames/frame-targeter.js';
import type { Jank } from '../frames/jank.js';
import { type MessageHandler, MessageQueue } from '../frames/message-queue.js';
import type { VsyncCallback } from '../timing/vsync-dispatch-timer-queue.js';
import type { Client } from './client.js';
import type { DisplayRegistry } from './display-registry.js';
import { type FrameReports, predictionOf, type Reported } from './frame-reports.js';
import type { ModeSetter } from './mode-control.js';
import type { ScheduledDisplay } from './scheduled-display.js';

const MAX_UNPRESENTED_FRAMES = 20;
/** A page-flip time lies ahead by the blanking, as a vblank's does. Further ahead than that and this is another clock's. */
const MAX_FUTURE_NS = 5 * MS;

export interface CompositorFrame {
  readonly vsyncId: number;
  readonly display: string;
  readonly timestampNs: number;
  readonly expectedPresentNs: number;
  readonly earliestPresentNs: number | undefined;
  readonly frameIntervalNs: number;
  readonly synthetic: boolean;
  readonly framePending: boolean;
  readonly frameMissed: boolean;
  readonly followers: readonly { readonly display: string; readonly expectedPresentNs: number }[];
}

/** Sends to the compositor's process. */
export interface CompositorPort extends ModeSetter {
  sendFrame(frame: CompositorFrame): void;
  sendExpectedPresentHint(expectedPresentNs: number, frameIntervalNs: number): void;
  sendConfigure(): void;
  sendMessage(token: number): void;
}

interface CompositorContext {
  readonly time: TimeKeeper;
  readonly displays: Pick<DisplayRegistry, 'pacesetter' | 'connected' | 'find'>;
  readonly reports: Pick<FrameReports, 'count'>;
  readonly gpuBackpressure: boolean;
  /** A frame was finished, whether or not it drew anything. */
  onCommit(): void;
  /** It drew something. */
  onRefresh(usedGpu: boolean): void;
}

interface WokenFrame {
  readonly vsyncId: number;
  readonly timestampNs: number;
  readonly vsyncNs: number;
}

interface SubmittedFrame {
  readonly fence: { signalTimeNs: number | undefined };
  readonly display: ScheduledDisplay;
  readonly finishedNs: number;
  readonly usedGpu: boolean;
}

/** The daemon's side of the compositor's frame: woken, targeted, handed over, finished, presented. */
export class Compositor implements MessageHandler {
  readonly queue: MessageQueue;
  readonly targeter: FrameTargeter;
  backpressuredFrames = 0;
  private readonly graceTimer: Timer;
  private readonly submitted = new Map<number, SubmittedFrame>();
  /** Woken, but waiting a moment for the report of the frame before. */
  private inGrace: WokenFrame | undefined;
  private handedOverId: number | undefined;

  constructor(
    readonly client: Client,
    readonly port: CompositorPort,
    private readonly context: CompositorContext,
  ) {
    const { time, gpuBackpressure } = context;
    this.targeter = new FrameTargeter({ gpuBackpressure });
    this.queue = new MessageQueue(time, this.display.schedule.dispatch, this);
    this.graceTimer = time.createTimer(() => this.endGrace());
    this.followPacesetter();
  }

  followPacesetter(): void {
    const { schedule, events } = this.display;
    this.queue.configure(schedule.dispatch, events.sources.sf.workDurationNs, events.vsyncsPerFrame);
  }

  onFrame(plan: VsyncCallback): void {
    const { display, targeter } = this;
    const event = display.events.eventFor(plan, display.events.vsyncsPerFrame);
    this.client.connection.tokens.remember(event);
    display.onEventSent(this.client.connection.source, event);
    const frame = {
      vsyncId: event.vsyncId,
      timestampNs: event.timestampNs,
      vsyncNs: event.expectedPresentNs,
    };
    const start = this.startOf(frame);
    if (targeter.graceNs > 0 && targeter.isPastFencePending(start)) {
      this.inGrace = frame;
      this.graceTimer.armAt(start.beginNs + targeter.graceNs);
    } else {
      this.handOver(frame);
    }
  }

  onFrameScheduled(vsyncNs: number): void {
    this.port.sendExpectedPresentHint(vsyncNs, this.frameIntervalNs);
  }

  onConfigure(): void {
    this.port.sendConfigure();
  }

  onMessage(token: number): void {
    this.port.sendMessage(token);
  }

  finishFrame(vsyncId: number, composited: boolean, usedGpu: boolean, finishedNs: number): void {
    if (vsyncId !== this.handedOverId)
      throw new Refusal('wrongState', `frame ${vsyncId} is not the open one`);
    const { display, context } = this;
    this.handedOverId = undefined;
    context.onCommit();
    if (composited) {
      const fence = { signalTimeNs: undefined };
      this.submitted.set(vsyncId, { fence, display, finishedNs, usedGpu });
      const [oldestId] = this.submitted.keys();
      if (this.submitted.size > MAX_UNPRESENTED_FRAMES) this.submitted.delete(oldestId as number);
      this.targeter.endFrame(fence, usedGpu);
      display.modes.policy.onComposite();
      display.schedule.reactor.addPresentFence(fence);
      context.onRefresh(usedGpu);
    }
    this.queue.frameHandled();
  }

  reportPresent(reported: Reported): Jank {
    const { vsyncId = 0, presentedNs, dropped } = reported;
    const { context, client } = this;
    const prediction = predictionOf(client, reported);
    if ((presentedNs === undefined) !== (dropped === true)) {
      throw new Refusal('invalidParams', "the compositor's report needs either presentedNs or dropped");
    }
    if (
      presentedNs !== undefined &&
      presentedNs > context.time.now() + this.display.info.mode.blankingNs + MAX_FUTURE_NS
    ) {
      throw new Refusal('invalidParams', 'presentedNs lies in the future; it must be CLOCK_MONOTONIC');
    }
    const named = reported.display === undefined ? this.display : context.displays.find(reported.display);
    if (named !== this.display) return this.reportFollowerPresent(named, presentedNs);

    const frame = this.submitted.get(vsyncId);
    if (frame === undefined) throw new Refusal('wrongState', `frame ${vsyncId} awaits no present`);
    this.submitted.delete(vsyncId);
    const { display, fence, usedGpu } = frame;
    const { finishedNs = frame.finishedNs } = reported;
    if (presentedNs === undefined) {
      display.schedule.reactor.dropPresentFence(fence);
      this.targeter.dropFrame(fence);
    } else {
      fence.signalTimeNs = presentedNs;
      this.checkFences(display);
    }
    if (this.inGrace !== undefined && !this.targeter.isPastFencePending(this.startOf(this.inGrace))) {
      this.graceTimer.armAt(this.inGrace.timestampNs);
    }

    const periodNs = this.frameIntervalNs;
    const jank = display.timeline.onDisplayFrame({ prediction, finishedNs, presentedNs, usedGpu, periodNs });
    context.reports.count(client, prediction, finishedNs, jank);
    return jank;
  }

  close(): void {
    this.queue.close();
    this.graceTimer.close();
    for (const { display, fence } of this.submitted.values())
      display.schedule.reactor.dropPresentFence(fence);
  }

  private get display(): ScheduledDisplay {
    return this.context.displays.pacesetter;
  }

  private get frameIntervalNs(): number {
    return Math.round(this.display.events.vsyncsPerFrame * this.display.schedule.grid.periodNs);
  }

  /** A frame is judged on the pacesetter. On a follower its time only feeds that display's model. */
  private reportFollowerPresent(follower: ScheduledDisplay, presentedNs: number | undefined): Jank {
    if (presentedNs !== undefined) follower.schedule.reactor.addPresentFence({ signalTimeNs: presentedNs });
    this.checkFences(follower);
    return { causes: [], severity: 'unknown' };
  }

  private checkFences(display: ScheduledDisplay): void {
    if (!display.gone) display.stats.counters.presentTimesTaken += display.schedule.checkFences();
  }

  private startOf(frame: WokenFrame): FrameStart {
    const { schedule, events } = this.display;
    // The timer fires a little early, and injected frames are not on the clock at all.
    const beginNs = events.injecting
      ? frame.timestampNs
      : Math.max(frame.timestampNs, this.context.time.now());
    return {
      beginNs,
      scheduledVsyncNs: frame.vsyncNs,
      periodNs: this.frameIntervalNs,
      sfDurationNs: events.sources.sf.workDurationNs,
      nextVsyncAfter: (timeNs) => schedule.grid.timeOf(schedule.grid.numberAfter(timeNs)),
    };
  }

  private endGrace(): void {
    const frame = this.inGrace as WokenFrame;
    this.inGrace = undefined;
    this.handOver(frame);
  }

  private handOver(frame: WokenFrame): void {
    const { display } = this;
    const target = this.targeter.beginFrame(this.startOf(frame));
    if (target.backpressure) {
      this.backpressuredFrames++;
      this.queue.frameHandled();
      this.queue.scheduleFrame();
      return;
    }
    const followers = this.context.displays.connected.filter((each) => each !== display);
    this.handedOverId = frame.vsyncId;
    this.port.sendFrame({
      vsyncId: frame.vsyncId,
      display: display.name,
      timestampNs: frame.timestampNs,
      expectedPresentNs: target.expectedPresentNs,
      earliestPresentNs: target.earliestPresentNs,
      frameIntervalNs: this.frameIntervalNs,
      synthetic: display.schedule.synthetic || display.events.injecting,
      framePending: target.framePending,
      frameMissed: target.frameMissed,
      followers: followers.map(({ name, schedule: { grid } }) => ({
        display: name,
        expectedPresentNs: grid.timeOf(grid.numberAfter(target.expectedPresentNs)),
      })),
    });
  }
}
