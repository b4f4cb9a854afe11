import { MS } from '../base/units.js';
import { monotonicNs } from '../os/alarm.js';
import type { VsyncEvent } from '../protocol/event-record.js';
import type { Jank } from '../protocol/methods.js';
import type { ModeOffer } from '../protocol/notifications.js';
import { type Cadence, cadenceOfEvent, newestDueEvent } from './cadence.js';
import { type CompositorFrame, frameOfEvent, frameOfParams } from './compositor-frame.js';
import { ConnectionError, ignoreConnectionError } from './errors.js';
import { EventStream } from './event-stream.js';
import { type Greeting, Link, type LinkOptions } from './link.js';
import { LocalTicker, NEXT_VSYNC } from './local-ticker.js';
import { PostedMessages } from './posted-messages.js';
import { NEVER } from './silence-watch.js';

/** A frame that is only a little late is still run, so that the daemon sees the miss and accounts for it. */
const MIN_STALE_NS = 100 * MS;

type Awaitable<T> = T | Promise<T>;

interface CompositeResult {
  usedGpu?: boolean;
  /** The share of the display that changed, from 0 to 1. A small change, such as a cursor's, lets the rate idle. */
  dirtyArea?: number;
}

/** What a compositor implements: Android's ICompositor. */
export interface CompositorCallbacks {
  /** Answers `scheduleConfigure`, which the daemon also calls when a display comes, goes or changes mode. */
  configure?(): void;
  /** Takes in what has changed. Returns whether there is anything to composite. */
  commit(frame: CompositorFrame): Awaitable<boolean>;
  /** Draws and queues the flip. Follow it with `reportPresent` when the frame is on screen. */
  composite(frame: CompositorFrame): Awaitable<CompositeResult | undefined> | Awaitable<void>;
  /** Runs after each composite, for work that should not delay the flip. */
  sample?(): void;
  /** A frame was scheduled for this vsync. */
  onExpectedPresentHint?(expectedPresentNs: bigint, frameIntervalNs: number): void;
  /** Sets the mode and returns true, or returns false. Without this, all offers are rejected. */
  applyMode?(offer: ModeOffer): Awaitable<boolean>;
}

export interface CompositorOptions extends LinkOptions {
  name?: string;
}

/** The compositor's end of the daemon's MessageQueue. There is one compositor, and it must be an administrator. */
export class Compositor {
  private readonly link: Link;
  private readonly messages: PostedMessages;
  private readonly stream = new EventStream(MIN_STALE_NS);
  private readonly ticker = new LocalTicker({
    beforeTick: (): void => undefined,
    onTick: (event: VsyncEvent): void => this.onFrame(frameOfEvent(event, this.display)),
  });
  /** These two carry on from the daemon's last frame, for when it is down. */
  private cadence!: Cadence;
  private display = '';
  /** When the scheduled frame should have come. NEVER if none is scheduled. */
  private frameDueNs = NEVER;
  /** Frames whose callbacks have yet to end, each with the promise of that. They run one at a time. */
  private readonly running = new Map<bigint, Promise<void>>();
  private lastRun: Promise<void> = Promise.resolve();
  private closed = false;

  private constructor(
    private readonly callbacks: CompositorCallbacks,
    { name = 'compositor', ...options }: CompositorOptions,
  ) {
    const expectedPresentHints = callbacks.onExpectedPresentHint !== undefined;
    this.link = new Link(options, () => ({ name, source: 'sf', transport: 'json' }), {
      notifications: {
        frame: (params) => this.onDaemonFrame(frameOfParams(params)),
        configure: () => callbacks.configure?.(),
        message: ({ token }) => this.messages.run(token),
        expectedPresentHint: ({ expectedPresentNs, frameIntervalNs }) =>
          callbacks.onExpectedPresentHint?.(BigInt(expectedPresentNs), frameIntervalNs),
        modeOffered: (offer) => void this.answerOffer(offer),
      },
      prepare: (channel) => channel.call('registerCompositor', { expectedPresentHints }),
      adopt: (greeting) => this.adopt(greeting),
      onConnected: () => this.onLinkChanged(),
      onSilenceChanged: () => this.onLinkChanged(),
      onDisconnected: (_cause, final) => (final ? this.close() : this.onLinkChanged()),
    });
    this.messages = new PostedMessages(this.link, () => this.update());
  }

  static async connect(callbacks: CompositorCallbacks, options: CompositorOptions = {}): Promise<Compositor> {
    const compositor = new Compositor(callbacks, options);
    try {
      await compositor.link.open();
    } catch (error) {
      compositor.close();
      throw error;
    }
    return compositor;
  }

  /** Asks for one frame. Calls before it comes are merged. */
  scheduleFrame(): void {
    this.frameDueNs = Math.min(this.frameDueNs, monotonicNs() + this.cadence.periodNs);
    if (this.link.isUp) this.link.tell('scheduleFrame', {});
    this.update();
  }

  scheduleConfigure(): void {
    this.link.call('scheduleConfigure', {}).catch((error: unknown) => {
      if (!(error instanceof ConnectionError)) throw error;
      setImmediate(() => this.closed || this.callbacks.configure?.());
    });
  }

  /** Runs the callback through the daemon's queue, in order with frames and configures. */
  async postMessage(callback: () => void, delayMs = 0): Promise<void> {
    if (!this.closed) await this.messages.post(callback, delayMs);
  }

  /** Uses the early durations until it is called with false: for an animation that is about to start, for example. */
  setEarlyWakeup(active: boolean): Promise<void> {
    return this.link.settings.set('setEarlyWakeup', { active });
  }

  /**
   * Says when a composited frame was shown, or with `undefined` that it never will be. `display` names a follower, and
   * `gpuFinishedNs` is when the GPU finished the frame. Resolves to undefined for a frame that the present daemon did
   * not time. The report waits for the frame's `composite` to end, so do not await it in there.
   */
  async reportPresent(
    frame: CompositorFrame,
    presentedNs: bigint | undefined,
    display?: string,
    { gpuFinishedNs }: { gpuFinishedNs?: bigint } = {},
  ): Promise<Jank | undefined> {
    if (this.isOfThisDaemon(frame)) await this.running.get(frame.vsyncId);
    if (!this.isOfThisDaemon(frame)) return undefined;
    const outcome = presentedNs === undefined ? { dropped: true } : { presentedNs: String(presentedNs) };
    const report = {
      vsyncId: String(frame.vsyncId),
      display,
      gpuFinishedNs: gpuFinishedNs?.toString(),
      ...outcome,
    };
    return this.link.call('reportFrame', report).catch(ignoreConnectionError);
  }

  close(): void {
    this.closed = true;
    this.link.close();
    this.ticker.close();
    this.messages.clear();
  }

  private isOfThisDaemon({ vsyncId }: CompositorFrame): boolean {
    return vsyncId >= this.link.firstVsyncId;
  }

  private adopt({ display, latest }: Greeting): void {
    const cadence = cadenceOfEvent(latest);
    // The latest event counts its work from the moment of asking. The sf source's default is under a frame.
    const workDurationNs = Math.min(cadence.workDurationNs, cadence.periodNs);
    this.cadence = { ...cadence, workDurationNs, synthetic: true };
    this.display = display;
  }

  private onLinkChanged(): void {
    this.messages.onLinkChanged();
    if (this.frameDueNs !== NEVER) this.scheduleFrame();
  }

  /** While the daemon is down, frames come from the local timer, marked synthetic. */
  private update(): void {
    if (this.closed) return;
    const frameDueNs = this.running.size === 0 ? this.frameDueNs : NEVER;
    if (this.link.isUp) this.link.silence.expectEvent(Math.min(frameDueNs, this.messages.firstDueNs));
    if (this.link.isUp || frameDueNs === NEVER) this.ticker.cancel();
    else this.ticker.arm(this.cadence, NEXT_VSYNC, this.stream.lastPresentNs);
  }

  private onDaemonFrame(frame: CompositorFrame): void {
    const { expectedPresentNs: anchorNs, timestampNs, frameIntervalNs: periodNs } = frame;
    this.cadence = { ...this.cadence, anchorNs, periodNs, workDurationNs: Number(anchorNs - timestampNs) };
    this.display = frame.display;
    this.onFrame(frame);
  }

  private onFrame(frame: CompositorFrame): void {
    // The daemon's synthetic frames may be injected ones, whose times run apart from the clock.
    const isExempt = frame.synthetic && frame.vsyncId !== 0n;
    const verdict = isExempt ? 'deliver' : this.stream.judge(frame, 0);
    if (verdict === 'deliver') {
      if (!isExempt) this.stream.onDelivered(frame);
      this.run(frame);
      return;
    }
    this.finish(frame, undefined);
    if (verdict === 'replace') {
      const current = newestDueEvent({ ...this.cadence, synthetic: frame.synthetic }, 0);
      this.stream.onDelivered(current);
      this.run(frameOfEvent(current, frame.display));
    } else if (this.frameDueNs !== NEVER) {
      this.scheduleFrame();
    }
  }

  private run(frame: CompositorFrame): void {
    this.frameDueNs = NEVER;
    this.lastRun = this.lastRun
      .then(() => this.commitAndComposite(frame))
      // As an unhandled rejection, which does not hold up the frames after it.
      .catch((error: unknown) => void Promise.reject(error));
    this.running.set(frame.vsyncId, this.lastRun);
    this.update();
  }

  private async commitAndComposite(frame: CompositorFrame): Promise<void> {
    let result: CompositeResult | undefined;
    try {
      if (await this.callbacks.commit(frame)) result = (await this.callbacks.composite(frame)) ?? {};
    } finally {
      // Also after a throw: the daemon sends no further frame until this one is finished.
      this.finish(frame, result);
      this.running.delete(frame.vsyncId);
      // A frame that was scheduled meanwhile could not have come yet.
      this.frameDueNs = Math.max(this.frameDueNs, monotonicNs() + this.cadence.periodNs);
      this.update();
    }
    if (result !== undefined) this.callbacks.sample?.();
  }

  /** Without a result, nothing was composited. */
  private finish(frame: CompositorFrame, result: CompositeResult | undefined): void {
    if (!this.isOfThisDaemon(frame)) return;
    const dirtyArea = result?.dirtyArea;
    this.link.tell('finishFrame', {
      vsyncId: String(frame.vsyncId),
      composited: result !== undefined,
      usedGpu: result?.usedGpu === true,
      finishedNs: String(process.hrtime.bigint()),
      // The daemon would refuse a share that is out of range, and then wait for this frame for ever.
      ...(Number.isFinite(dirtyArea) && { dirtyArea: Math.min(1, Math.max(0, dirtyArea as number)) }),
    });
  }

  private async answerOffer(offer: ModeOffer): Promise<void> {
    let applied = false;
    try {
      applied = (await this.callbacks.applyMode?.(offer)) ?? false;
    } finally {
      this.link.tell('answerModeOffer', { display: offer.display, modeId: offer.mode.id, applied });
    }
  }
}
