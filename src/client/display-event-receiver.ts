import { EventEmitter } from 'node:events';
import { hasAddon } from '../os/addon.js';
import type { FrameTimeline, VsyncEvent } from '../protocol/event-record.js';
import { MAX_RATE } from '../protocol/limits.js';
import type { ConnectParams, FrameRateVote, Jank, LayerProperties } from '../protocol/methods.js';
import type { DisplayNotifications } from '../protocol/notifications.js';
import type { Transport } from '../protocol/vocabulary.js';
import { ConnectionError } from './dial.js';
import { type FrameReport, frameReportParams } from './frame-report.js';
import { Link, type LinkOptions } from './link.js';
import { VsyncFeed } from './vsync-feed.js';

export interface ReceiverOptions extends LinkOptions, ConnectParams {}

type ReceiverEvents = { [Name in keyof DisplayNotifications]: [DisplayNotifications[Name]] } & {
  vsync: [VsyncEvent];
  /** The daemon went away. Unless `reconnect` is false, synthetic events go on until it is back. */
  disconnect: [Error];
  reconnect: [];
  close: [];
};

/** One connection to the daemon, with its events. It starts at rate 0. */
export class DisplayEventReceiver extends EventEmitter<ReceiverEvents> {
  /** `tube` unless another was asked for; `json` wherever the addon is missing. */
  readonly transport: Transport;
  private readonly link: Link;
  private readonly feed: VsyncFeed;
  private vote: FrameRateVote | undefined;
  private layer: LayerProperties | undefined;
  private closed = false;

  private constructor({ socket, reconnect, ...params }: ReceiverOptions) {
    super();
    this.transport = params.transport !== 'json' && hasAddon() ? (params.transport ?? 'tube') : 'json';
    this.link = new Link(
      { socket, reconnect },
      { ...params, transport: this.transport },
      {
        notifications: {
          vsync: (event) => this.feed.onJsonVsync(event),
          timing: (timing) => this.feed.onTiming(timing),
          hotplug: (event) => this.emit('hotplug', event),
          connectionError: (event) => this.emit('connectionError', event),
          hdcpLevelChanged: (event) => this.emit('hdcpLevelChanged', event),
          modeChanged: (event) => this.emit('modeChanged', event),
          stateChanged: (event) => this.emit('stateChanged', event),
          modeRejected: (event) => this.emit('modeRejected', event),
          frameRateOverride: (event) => this.emit('frameRateOverride', event),
        },
        onUp: async (result, fd) => {
          await this.feed.onUp(result, fd);
          if (this.vote !== undefined) this.link.tell('setFrameRate', this.vote);
          if (this.layer !== undefined) this.link.tell('setLayer', this.layer);
          this.emit('reconnect');
        },
        onDown: (cause, final) => {
          if (!final) this.feed.onDown();
          this.emit('disconnect', cause);
          if (final) this.close();
        },
      },
    );
    this.feed = new VsyncFeed(this.link, params.source ?? 'app', (event) => this.emit('vsync', event));
  }

  static async connect(options: ReceiverOptions = {}): Promise<DisplayEventReceiver> {
    const receiver = new DisplayEventReceiver(options);
    try {
      await receiver.link.open();
    } catch (error) {
      receiver.close();
      throw error;
    }
    return receiver;
  }

  /** @internal */
  watchForSilence(): void {
    this.feed.watchForSilence();
  }

  /** An event on every `rate`th vsync; 0 for none. */
  setVsyncRate(rate: number): void {
    if (!Number.isInteger(rate) || rate < 0 || rate > MAX_RATE) {
      throw new RangeError(`the rate must be a whole number from 0 to ${MAX_RATE}, not ${rate}`);
    }
    this.feed.setVsyncRate(rate);
  }

  /** One event, on the next vsync. It changes nothing while a rate is set. */
  requestNextVsync(): void {
    this.feed.requestNextVsync();
  }

  /** The frame that could be made by starting now. */
  getLatestVsyncEventData(): Promise<VsyncEvent> {
    return this.feed.latest();
  }

  /** Says what became of an event, or of one of its timelines. Resolves to undefined while the daemon is away. */
  async reportFrame(frame: FrameTimeline, report: FrameReport = {}): Promise<Jank | undefined> {
    try {
      return await this.link.call('reportFrame', frameReportParams(frame, report));
    } catch (error) {
      if (error instanceof ConnectionError) return undefined;
      throw error;
    }
  }

  /** Votes on the refresh rate. `{ type: 'none' }` takes the vote back. */
  async setFrameRate(vote: FrameRateVote): Promise<void> {
    await this.link.set('setFrameRate', vote);
    this.vote = vote;
  }

  /** Says how much this client's vote should weigh. */
  async setLayer(properties: LayerProperties): Promise<void> {
    await this.link.set('setLayer', properties);
    this.layer = { ...this.layer, ...properties };
  }

  /** Yields vsync events until the receiver closes. A slow loop gets the newest one, never a backlog. */
  async *[Symbol.asyncIterator](): AsyncGenerator<VsyncEvent, void> {
    let newest: VsyncEvent | undefined;
    let wake: (() => void) | undefined;
    const onEvent = (event?: VsyncEvent): void => {
      newest = event;
      wake?.();
    };
    this.on('vsync', onEvent).on('close', onEvent);
    try {
      while (!this.closed) {
        if (newest === undefined) {
          await new Promise<void>((resolve) => {
            wake = resolve;
          });
        }
        const event = newest;
        newest = undefined;
        if (event !== undefined) yield event;
      }
    } finally {
      this.off('vsync', onEvent).off('close', onEvent);
    }
  }

  /** As for a Node socket: whether the receiver keeps the process alive. At first it does. */
  ref(): void {
    this.link.keepAlive(true);
  }

  unref(): void {
    this.link.keepAlive(false);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.link.close();
    this.feed.close();
    this.emit('close');
  }
}
