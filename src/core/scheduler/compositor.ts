import { Refusal } from '../../base/refusal.js';
import type { TimeKeeper, Timer } from '../../base/time-keeper.js';
import { FollowerTargeter } from '../frames/follower-targeter.js';
import { type FrameStart, FrameTargeter } from '../frames/frame-targeter.js';
import type { Jank } from '../frames/jank.js';
import { type MessageHandler, MessageQueue } from '../frames/message-queue.js';
import type { VsyncCallback } from '../timing/vsync-dispatch-timer-queue.js';
import type { Client } from './client.js';
import type { DisplayRegistry } from './display-registry.js';
import type { Reported } from './frame-reports.js';
import type { ModeSetter } from './mode-control.js';
import { type PresentContext, PresentReports, type PromisedFrame } from './present-reports.js';
import type { ScheduledDisplay } from './scheduled-display.js';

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

interface CompositorContext extends PresentContext {
  readonly time: TimeKeeper;
  readonly displays: Pick<DisplayRegistry, 'pacesetter' | 'connected' | 'find'>;
  /** A frame was finished, whether or not it drew anything. */
  onCommit(): void;
  /** It drew something. */
  onRefresh(usedGpu: boolean): void;
}

interface WokenFrame {
  readonly vsyncId: number;
  readonly timestampNs: number;
  readonly vsyncNs: number;
  readonly display: ScheduledDisplay;
}

/** The daemon's side of the compositor's frame: woken, targeted, handed over, finished, presented. */
export class Compositor implements MessageHandler {
  readonly queue: MessageQueue;
  readonly targeter: FrameTargeter;
  backpressuredFrames = 0;
  private readonly graceTimer: Timer;
  private readonly presents: PresentReports;
  private readonly followerTargeters = new WeakMap<ScheduledDisplay, FollowerTargeter>();
  /** Woken, but waiting a moment for the report of the frame before. */
  private inGrace: WokenFrame | undefined;
  /** Handed over, and not finished yet. */
  private open: PromisedFrame | undefined;

  constructor(
    readonly client: Client,
    readonly port: CompositorPort,
    private readonly context: CompositorContext,
  ) {
    const { time } = context;
    this.targeter = new FrameTargeter(context.settings());
    this.presents = new PresentReports(client, this.targeter, context);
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
      display,
    };
    this.presents.stopWaitingForOthers(display);
    const start = this.startOf(frame);
    const graceNs = targeter.graceNs(start);
    if (graceNs > 0) {
      this.inGrace = frame;
      this.graceTimer.armAt(start.beginNs + graceNs);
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

  finishFrame(
    vsyncId: number,
    composited: boolean,
    usedGpu: boolean,
    finishedNs: number,
    dirtyArea?: number,
  ): void {
    const { open, context } = this;
    if (vsyncId !== open?.vsyncId) throw new Refusal('wrongState', `frame ${vsyncId} is not the open one`);
    this.open = undefined;
    context.onCommit();
    if (composited) {
      this.presents.expect(open, usedGpu, finishedNs);
      this.display.modes.policy.onComposite(dirtyArea);
      context.onRefresh(usedGpu);
    }
    this.queue.frameHandled();
  }

  reportPresent(reported: Reported): Jank {
    const jank = this.presents.report(reported);
    const { inGrace } = this;
    if (inGrace !== undefined && this.targeter.graceNs(this.startOf(inGrace)) === 0) {
      this.graceTimer.armAt(inGrace.timestampNs);
    }
    return jank;
  }

  close(): void {
    this.queue.close();
    this.graceTimer.close();
    this.presents.close();
  }

  private get display(): ScheduledDisplay {
    return this.context.displays.pacesetter;
  }

  private get frameIntervalNs(): number {
    return Math.round(this.display.events.vsyncsPerFrame * this.display.schedule.grid.periodNs);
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
      periodNs: Math.round(schedule.grid.periodNs),
      sfDurationNs: events.sources.sf.workDurationNs,
      minHardwareDurationNs: this.context.settings().minHardwareDurationNs,
      phaseUnknown: this.display.isPhaseUnknown(frame.vsyncNs),
      nextVsyncAfter: (timeNs) => Math.round(schedule.grid.timeOf(schedule.grid.numberAfter(timeNs))),
    };
  }

  private endGrace(): void {
    const frame = this.inGrace as WokenFrame;
    this.inGrace = undefined;
    if (frame.display === this.display) this.handOver(frame);
    else this.putOff();
  }

  private putOff(): void {
    this.queue.frameHandled();
    this.queue.scheduleFrame();
  }

  private handOver(frame: WokenFrame): void {
    const { vsyncId, timestampNs, display } = frame;
    const { frameIntervalNs } = this;
    const { backpressure, ...target } = this.targeter.beginFrame(this.startOf(frame));
    if (backpressure) {
      this.backpressuredFrames++;
      this.putOff();
      return;
    }
    const { expectedPresentNs } = target;
    if (expectedPresentNs !== frame.vsyncNs) {
      this.queue.skipPast(display.schedule.grid.numberNearest(expectedPresentNs));
    }
    const followers = this.context.displays.connected.filter((each) => each !== display);
    // A flip that comes after the start of blanking misses the vsync.
    const deadlineNs = expectedPresentNs - display.info.mode.blankingNs;
    const prediction = { startNs: timestampNs, deadlineNs, expectedPresentNs };
    this.open = { vsyncId, display, followers, prediction, frameIntervalNs };
    this.port.sendFrame({
      vsyncId,
      display: display.name,
      timestampNs,
      ...target,
      frameIntervalNs,
      synthetic: display.schedule.synthetic || display.events.injecting,
      followers: followers.map((follower) => ({
        display: follower.name,
        expectedPresentNs: this.targeterOf(follower).targetFor(expectedPresentNs),
      })),
    });
  }

  private targeterOf(follower: ScheduledDisplay): FollowerTargeter {
    const targeter = this.followerTargeters.get(follower) ?? new FollowerTargeter(follower.schedule.grid);
    this.followerTargeters.set(follower, targeter);
    return targeter;
  }
}
