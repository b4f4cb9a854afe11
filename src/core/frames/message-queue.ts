import { MinHeap } from '../../base/min-heap.js';
import type { TimeKeeper, Timer } from '../../base/time-keeper.js';
import { VsyncCallback, type VsyncDispatchTimerQueue } from '../timing/vsync-dispatch-timer-queue.js';

export interface MessageHandler {
  /** It is time for a frame. No other comes until `frameHandled`. */
  onFrame(plan: VsyncCallback): void;
  onFrameScheduled(vsyncNs: number): void;
  onConfigure(): void;
  onMessage(token: number): void;
}

interface DelayedMessage {
  /** When it is due. */
  readonly key: number;
  readonly token: number;
  heapIndex: number;
}

/** What wakes the compositor: frames on the sf vsync, configure requests and posted messages. */
export class MessageQueue {
  delayedCount = 0;
  private readonly callback: VsyncCallback = new VsyncCallback(this);
  private readonly delayed = new MinHeap<DelayedMessage>();
  private readonly timer: Timer;
  private frame: 'handled' | 'unhandled' | 'unhandledAndOwed' = 'handled';

  constructor(
    private readonly time: TimeKeeper,
    private dispatch: VsyncDispatchTimerQueue,
    private readonly handler: MessageHandler,
  ) {
    this.timer = time.createTimer(() => this.runDueMessage());
  }

  get frameScheduled(): boolean {
    return this.dispatch.isArmed(this.callback);
  }

  /** Follows the pacesetter and its durations. A frame that is scheduled stays so. */
  configure(dispatch: VsyncDispatchTimerQueue, sfDurationNs: number, renderDivisor: number): void {
    const { callback, frameScheduled } = this;
    if (dispatch !== this.dispatch || renderDivisor !== callback.step) this.dispatch.cancel(callback);
    if (dispatch !== this.dispatch) dispatch.adopt(callback);
    this.dispatch = dispatch;
    callback.workDurationNs = sfDurationNs;
    callback.step = renderDivisor;
    if (frameScheduled) dispatch.schedule(callback);
  }

  scheduleFrame(): void {
    if (this.frameScheduled) return;
    this.dispatch.schedule(this.callback);
    this.handler.onFrameScheduled(this.callback.vsyncNs);
  }

  /** A frame that woke late was aimed at this later vsync, so the next one must aim beyond it. */
  skipPast(vsyncNumber: number): void {
    if (vsyncNumber <= this.callback.lastVsyncNumber) return;
    this.callback.lastVsyncNumber = vsyncNumber;
    if (this.frameScheduled) this.dispatch.schedule(this.callback);
  }

  frameHandled(): void {
    const owed = this.frame === 'unhandledAndOwed';
    this.frame = 'handled';
    if (owed) this.scheduleFrame();
  }

  /** At once, and never merged. */
  scheduleConfigure(): void {
    this.handler.onConfigure();
  }

  postMessage(token: number, delayNs: number): void {
    if (delayNs === 0) {
      this.handler.onMessage(token);
      return;
    }
    this.delayed.put({ key: this.time.now() + delayNs, token, heapIndex: 0 });
    this.delayedCount++;
    this.armForMessage();
  }

  close(): void {
    this.dispatch.cancel(this.callback);
    this.timer.close();
  }

  onWakeUp(): void {
    // The older frame wins. It may be past its commit, though, so the request is served once it is handled.
    if (this.frame !== 'handled') {
      this.frame = 'unhandledAndOwed';
      return;
    }
    this.frame = 'unhandled';
    this.handler.onFrame(this.callback);
  }

  private runDueMessage(): void {
    const message = this.delayed.first as DelayedMessage;
    this.delayed.remove(message);
    this.delayedCount--;
    this.armForMessage();
    this.handler.onMessage(message.token);
  }

  private armForMessage(): void {
    const next = this.delayed.first;
    if (next !== undefined) this.timer.armAt(next.key);
  }
}
