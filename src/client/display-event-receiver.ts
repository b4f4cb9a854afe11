import { EventEmitter } from 'node:events';
import { SECOND } from '../base/units.js';
import { addon } from '../os/addon.js';
import type { FrameTimeline, VsyncEvent } from '../protocol/event-record.js';
import { MAX_RATE } from '../protocol/limits.js';
import type { ConnectParams, FrameRateVote, Jank, LayerProperties } from '../protocol/methods.js';
import type { PublishedModel } from '../protocol/model-page.js';
import type { DisplayNotifications } from '../protocol/notifications.js';
import type { DisplayDescription } from '../protocol/status.js';
import type { Transport } from '../protocol/vocabulary.js';
import { paramsToEvent } from '../protocol/vsync-params.js';
import { latestEvent } from './cadence.js';
import { checkDurations, type Durations, withNumericDurations } from './durations.js';
import { ConnectionError, callApplication, ignoreConnectionError, warn } from './errors.js';
import { type FrameReport, frameReportParams } from './frame-report.js';
import { KnownDisplay } from './known-display.js';
import { type Greeting, Link, type LinkOptions } from './link.js';
import { LocalModel, PageError } from './local-model.js';
import { type Scanline, scanlineAt, type Vsync, vsyncAtOrAfter } from './time-queries.js';
import { VsyncFeed } from './vsync-feed.js';

/** A time further ahead than this was read from another clock. */
const MAX_WAIT_NS = BigInt(86_400 * SECOND);

export interface ReceiverOptions extends LinkOptions, Omit<ConnectParams, keyof Durations>, Durations {
  /** @internal The transport to try if none is named. Falling back from it needs no warning. */
  defaultTransport?: Transport;
}

type ReceiverEvents = { [Name in keyof DisplayNotifications]: [DisplayNotifications[Name]] } & {
  vsync: [VsyncEvent];
  /**
   * The daemon went away, or refused to serve this client, in which case the cause is an RpcError. Unless
   * `reconnect` is false, synthetic events go on until it is back.
   */
  disconnect: [Error];
  reconnect: [];
  close: [];
};

/** One connection to the daemon, with its events. It starts at rate 0. */
export class DisplayEventReceiver extends EventEmitter<ReceiverEvents> {
  /** The one in use: `tube` unless another was asked for. See the manual for when it has to fall back. */
  transport: Transport;
  private readonly params: ConnectParams;
  private readonly link: Link;
  private readonly model: LocalModel;
  private readonly feed: VsyncFeed;
  private readonly display = new KnownDisplay();
  private closed = false;

  private constructor({ socket, reconnect, defaultTransport = 'tube', ...params }: ReceiverOptions) {
    super();
    this.params = withNumericDurations(params);
    this.transport = params.transport ?? defaultTransport;
    try {
      if (this.transport !== 'json') addon();
    } catch (error) {
      this.fallBack('json', error as Error);
    }
    this.model = new LocalModel(params.source ?? 'app');
    this.link = new Link({ socket, reconnect }, () => this.connectParams(), {
      notifications: {
        vsync: (event) => this.feed.onJsonVsync(event),
        timing: (timing) => {
          this.model.onTiming(timing);
          this.feed.update();
        },
        modeChanged: (event) => {
          this.display.onModeChanged(event);
          this.emit('modeChanged', event);
        },
        stateChanged: (event) => {
          this.display.onStateChanged(event);
          this.emit('stateChanged', event);
        },
        hotplug: (event) => this.emit('hotplug', event),
        connectionError: (event) => this.emit('connectionError', event),
        hdcpLevelChanged: (event) => this.emit('hdcpLevelChanged', event),
        modeRejected: (event) => this.emit('modeRejected', event),
        frameRateOverride: (event) => this.emit('frameRateOverride', event),
      },
      prepare: (channel) => this.display.fetch(channel),
      adopt: (greeting) => this.adopt(greeting),
      onSilenceChanged: () => this.feed.update(),
      onConnected: (greeting) => this.onConnected(greeting),
      onDisconnected: (cause, final) => this.onDisconnected(cause, final),
    });
    this.feed = new VsyncFeed(this.link, this.model, (event) =>
      callApplication(() => this.emit('vsync', event)),
    );
  }

  static async connect(options: ReceiverOptions = {}): Promise<DisplayEventReceiver> {
    const receiver = new DisplayEventReceiver(options);
    try {
      await receiver.link.open().catch((error: unknown) => {
        if (error instanceof PageError) return receiver.link.open();
        throw error;
      });
    } catch (error) {
      receiver.close();
      throw error;
    }
    return receiver;
  }

  /** An event on every `rate`th vsync; 0 for none. */
  setVsyncRate(rate: number): void {
    if (!Number.isInteger(rate) || rate < 0 || rate > MAX_RATE) {
      throw new RangeError(`the rate must be a whole number from 0 to ${MAX_RATE}, not ${rate}`);
    }
    this.feed.setVsyncRate(rate);
  }

  /**
   * One event: for the next vsync, or for the first at or after `notBeforeNs`. A request that is still open takes the
   * new time. It changes nothing while a rate is set.
   */
  requestNextVsync(options?: { notBeforeNs?: bigint }): void {
    if (typeof options === 'bigint') throw new TypeError('give the time as { notBeforeNs }');
    const notBeforeNs = BigInt(options?.notBeforeNs ?? 0n);
    if (notBeforeNs > 0n && notBeforeNs > process.hrtime.bigint() + MAX_WAIT_NS)
      throw new RangeError(
        'notBeforeNs lies over a day ahead; it must be on the clock of process.hrtime.bigint()',
      );
    this.feed.requestNextVsync(notBeforeNs > 0n ? notBeforeNs : 0n);
  }

  /** Replaces all the durations, and `adaptive`, as if these had been given to `connect`. */
  async setDurations(durations: Durations): Promise<void> {
    const params = withNumericDurations(durations);
    checkDurations(params);
    await this.link.settings.set('setDurations', params);
    // A direct client that is up has had the daemon's own answer.
    if (!this.link.isUp || this.transport !== 'direct') this.model.onDurations(params);
    this.feed.update();
  }

  /** The frame that could be made by starting now. */
  async getLatestVsyncEventData(): Promise<VsyncEvent> {
    const answer = this.feed.isLocal
      ? undefined
      : await this.link.call('getLatestVsyncEventData', {}).catch(ignoreConnectionError);
    this.checkOpen();
    this.feed.onModelUsed();
    const event = answer ? paramsToEvent(answer) : latestEvent(this.model.cadence);
    return { ...event, count: event.count + this.feed.countOffset };
  }

  /** The display's mode, rate and state. While the daemon is down: the last that was heard, with state `stalled`. */
  async getDisplay(): Promise<DisplayDescription> {
    this.checkOpen();
    return this.display.get(this.link);
  }

  /** The first vsync at or after a time, whatever this client's rate. It makes no system call, and needs `direct`. */
  vsyncAtOrAfter(timeNs: bigint): Vsync {
    this.readPage();
    const vsync = vsyncAtOrAfter(this.model.cadence, BigInt(timeNs));
    return { ...vsync, count: vsync.count + this.feed.countOffset };
  }

  /**
   * The line that is scanned out at a time, by default now. Undefined on a timer display, which has no lines. It
   * makes no system call, and needs `direct`.
   */
  scanline(timeNs: bigint = process.hrtime.bigint()): Scanline | undefined {
    const lines = this.readPage();
    return scanlineAt(this.model.cadence, lines, BigInt(timeNs));
  }

  /** Says what became of an event, or of one of its timelines. Resolves to undefined while the daemon is down. */
  async reportFrame(frame: FrameTimeline, report: FrameReport = {}): Promise<Jank | undefined> {
    const params = frameReportParams(frame, report, this.link.firstVsyncId);
    return this.link.call('reportFrame', params).catch(ignoreConnectionError);
  }

  /** Votes on the refresh rate. `{ type: 'none' }` takes the vote back. */
  setFrameRate(vote: FrameRateVote): Promise<void> {
    return this.link.settings.set('setFrameRate', { ...vote });
  }

  /** Says how much this client's vote should weigh. */
  setLayer(properties: LayerProperties): Promise<void> {
    const { settings } = this.link;
    return settings.set('setLayer', { ...settings.get('setLayer'), ...properties });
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
        // It came while the loop's body ran, and has waited too long.
        if (newest !== undefined && this.feed.isStale(newest)) {
          newest = undefined;
          this.feed.requestAgain();
        }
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

  private connectParams(): ConnectParams {
    const durations = this.link.settings.get('setDurations') ?? this.params;
    const { wakeBeforeNs, workDurationNs, readyDurationNs, adaptive } = durations;
    return {
      ...this.params,
      wakeBeforeNs,
      workDurationNs,
      readyDurationNs,
      adaptive,
      transport: this.transport,
    };
  }

  private checkOpen(): void {
    if (this.closed) throw new ConnectionError('the connection is closed');
  }

  private readPage(): PublishedModel {
    this.checkOpen();
    const { published } = this.model;
    if (published === undefined)
      throw new Error(`time queries need the direct transport, and this receiver uses ${this.transport}`);
    this.feed.onModelUsed();
    return published;
  }

  private fallBack(transport: Transport, cause: Error): void {
    if (this.params.transport !== undefined)
      warn(`using the ${transport} transport in place of ${this.transport}: ${cause.message}`);
    this.transport = transport;
  }

  private adopt(greeting: Greeting): void {
    try {
      this.model.onConnected(greeting);
    } catch (error) {
      if (error instanceof PageError) this.fallBack('tube', error);
      throw error;
    }
    this.feed.onConnected(greeting);
  }

  private onConnected(greeting: Greeting): void {
    const { modeChanged, stateChanged } = this.display.onConnected(greeting);
    const { events = [] } = this.params;
    this.feed.update();
    callApplication(() => this.emit('reconnect'));
    if (modeChanged && events.includes('modeChanged'))
      callApplication(() => this.emit('modeChanged', modeChanged));
    if (stateChanged && events.includes('stateChanged'))
      callApplication(() => this.emit('stateChanged', stateChanged));
  }

  private onDisconnected(cause: Error, final: boolean): void {
    this.model.onDisconnected();
    this.feed.onDisconnected();
    this.feed.update();
    callApplication(() => this.emit('disconnect', cause));
    if (final) callApplication(() => this.close());
  }
}
