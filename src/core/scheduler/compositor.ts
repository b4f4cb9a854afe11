import type { Timer } from '../../base/time-keeper.js';
import { MS } from '../../base/units.js';
import { decimal } from '../../protocol/decimal.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import type { CompositorStatus } from '../../protocol/status.js';
import { type FrameStart, FrameTargeter } from '../frames/frame-targeter.js';
import type { Jank } from '../frames/jank.js';
import { type MessageHandler, MessageQueue } from '../frames/message-queue.js';
import type { VsyncCallback } from '../timing/vsync-dispatch-timer-queue.js';
import type { Client } from './client.js';
import { predictionOf, type Reported } from './frame-reports.js';
import type { ScheduledDisplay } from './scheduled-display.js';
import type { Scheduler } from './scheduler.js';

const MAX_UNPRESENTED_FRAMES = 20;
/** A page-flip time may lie a little ahead, as a vblank's does. Further ahead is another clock's. */
const MAX_FUTURE_NS = 5 * MS;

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
  private readonly targeter: FrameTargeter;
  private readonly graceTimer: Timer;
  private readonly submitted = new Map<number, SubmittedFrame>();
  /** Woken, but waiting a moment for the report of the frame before. */
  private inGrace: WokenFrame | undefined;
  private handedOverId: number | undefined;
  private backpressuredFrames = 0;

  constructor(
    private readonly scheduler: Scheduler,
    readonly client: Client,
    private readonly wantsHints: boolean,
  ) {
    const { time, settings } = scheduler;
    this.targeter = new FrameTargeter({ gpuBackpressure: settings.gpuBackpressure });
    this.queue = new MessageQueue(time, this.display.schedule.dispatch, this);
    this.graceTimer = time.createTimer(() => this.endGrace());
    this.followPacesetter();
  }

  get status(): CompositorStatus {
    const { total, gpu, hardware } = this.targeter.missed;
    return {
      frameScheduled: this.queue.frameScheduled,
      missedFrames: total,
      gpuMissedFrames: gpu,
      hardwareMissedFrames: hardware,
      backpressuredFrames: this.backpressuredFrames,
    };
  }

  followPacesetter(): void {
    const { schedule, events } = this.display;
    this.queue.configure(schedule.dispatch, events.sources.sf.workDurationNs, events.renderDivisor);
  }

  onFrame(plan: VsyncCallback): void {
    const { display, targeter } = this;
    const event = display.events.eventFor(plan, display.events.renderDivisor);
    this.client.connection.tokens.remember(event);
    display.onEventSent(this.client.connection, event);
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
    if (!this.wantsHints) return;
    const hint = { expectedPresentNs: decimal(vsyncNs), frameIntervalNs: this.frameIntervalNs };
    this.client.port.notify('expectedPresentHint', hint);
  }

  onConfigure(): void {
    this.client.port.notify('configure', {});
  }

  onMessage(token: number): void {
    this.client.port.notify('message', { token });
  }

  finishFrame(vsyncId: number, composited: boolean, usedGpu: boolean, finishedNs: number): void {
    if (vsyncId !== this.handedOverId)
      throw new RpcError(ErrorCode.wrongState, `frame ${vsyncId} is not the open one`);
    const { display, scheduler } = this;
    this.handedOverId = undefined;
    scheduler.setPhase(scheduler.modulator.onCommit());
    if (composited) {
      const fence = { signalTimeNs: undefined };
      this.submitted.set(vsyncId, { fence, display, finishedNs, usedGpu });
      const [oldestId] = this.submitted.keys();
      if (this.submitted.size > MAX_UNPRESENTED_FRAMES) this.submitted.delete(oldestId as number);
      this.targeter.endFrame(fence, usedGpu);
      display.modes.policy.onComposite();
      display.schedule.reactor.addPresentFence(fence);
      scheduler.setPhase(scheduler.modulator.onRefresh(usedGpu));
    }
    this.queue.frameHandled();
  }

  reportPresent(reported: Reported): Jank {
    const { vsyncId = 0, presentedNs, dropped } = reported;
    const { scheduler, client } = this;
    const prediction = predictionOf(client, reported);
    if ((presentedNs === undefined) !== (dropped === true)) {
      throw new RpcError(
        ErrorCode.invalidParams,
        "the compositor's report needs either presentedNs or dropped",
      );
    }
    if (presentedNs !== undefined && presentedNs > scheduler.time.now() + MAX_FUTURE_NS) {
      throw new RpcError(
        ErrorCode.invalidParams,
        'presentedNs lies in the future; it must be CLOCK_MONOTONIC',
      );
    }
    const named = reported.display === undefined ? this.display : scheduler.displays.find(reported.display);
    if (named !== this.display) return this.reportFollowerPresent(named, presentedNs);

    const frame = this.submitted.get(vsyncId);
    if (frame === undefined) throw new RpcError(ErrorCode.wrongState, `frame ${vsyncId} awaits no present`);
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
    scheduler.reports.count(client, prediction, finishedNs, jank);
    return jank;
  }

  close(): void {
    this.queue.close();
    this.graceTimer.close();
    for (const { display, fence } of this.submitted.values())
      display.schedule.reactor.dropPresentFence(fence);
  }

  private get display(): ScheduledDisplay {
    return this.scheduler.displays.pacesetter;
  }

  private get frameIntervalNs(): number {
    return Math.round(this.display.events.renderDivisor * this.display.schedule.grid.periodNs);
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
      : Math.max(frame.timestampNs, this.scheduler.time.now());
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
    const followers = this.scheduler.displays.connected.filter((each) => each !== display);
    this.handedOverId = frame.vsyncId;
    this.client.port.notify('frame', {
      vsyncId: decimal(frame.vsyncId),
      display: display.name,
      timestampNs: decimal(frame.timestampNs),
      expectedPresentNs: decimal(target.expectedPresentNs),
      earliestPresentNs: target.earliestPresentNs === undefined ? null : decimal(target.earliestPresentNs),
      frameIntervalNs: this.frameIntervalNs,
      synthetic: display.schedule.synthetic || display.events.injecting,
      framePending: target.framePending,
      frameMissed: target.frameMissed,
      followers: followers.map(({ name, schedule: { grid } }) => ({
        display: name,
        expectedPresentNs: decimal(grid.timeOf(grid.numberAfter(target.expectedPresentNs))),
      })),
    });
  }
}
