import { addon } from '../os/addon.js';
import type { VsyncEvent } from '../protocol/event-record.js';
import type { ConnectParams, Methods, ParamsOf, ResultOf } from '../protocol/methods.js';
import { RpcError } from '../protocol/rpc-error.js';
import { Channel, type NotificationHandlers } from './channel.js';
import { ForeignClockError, latestEventOnOurClock } from './clock-check.js';
import { ConnectionError, warn } from './errors.js';
import { Settings } from './settings.js';
import { SilenceWatch } from './silence-watch.js';
import { CONNECT_TIMEOUT_MS, withTimeout } from './timeout.js';

const FIRST_RETRY_MS = 50;
const MAX_RETRY_MS = 1000;
/** setInterval takes no more. */
const MAX_INTERVAL_MS = 2 ** 31 - 1;

export interface LinkOptions {
  /** By default `$VSYNCD_SOCKET`, then the system's socket, then the user's. */
  socket?: string;
  /** Whether to wait for a daemon that went away, and go on where it left off. Default true. */
  reconnect?: boolean;
}

/** What a new connection starts from. */
export interface Greeting extends ResultOf<'connect'> {
  /** The tube or the shared page. */
  readonly fd: number | undefined;
  /** It gives a cadence to tick from, should the daemon go before the first event. */
  readonly latest: VsyncEvent;
}

interface LinkListener {
  readonly notifications: NotificationHandlers;
  /** Makes the calls that belong to opening a connection. A failure ends the attempt. */
  prepare(channel: Channel): Promise<unknown>;
  /** Takes over the descriptor, even if it throws, which ends the attempt. */
  adopt(greeting: Greeting): void;
  onConnected(greeting: Greeting): void;
  /** The daemon has fallen silent, or speaks again. */
  onSilenceChanged(): void;
  onDisconnected(cause: Error, final: boolean): void;
}

/**
 * An EventThread connection that outlives the daemon. It is up, or it is down in one of two ways: the socket has
 * closed, and is dialled again; or the daemon is silent, and the socket is kept until it speaks.
 */
export class Link {
  readonly settings = new Settings(this);
  readonly silence = new SilenceWatch(
    () => void this.channel?.call('getLatestVsyncEventData', {}).catch(() => undefined),
    () => this.onSilenceChanged(),
  );
  /** Ids only grow, also across restarts. A lower one was given to an earlier connection, or is the local 0. */
  firstVsyncId = 1n;
  private channel: Channel | undefined;
  private readonly requestsMade = new Set<string>();
  private retry: NodeJS.Timeout | undefined;
  private retryMs = FIRST_RETRY_MS;
  private warned = false;
  /** This alone keeps the process alive, so that no socket or timer beneath has to know whether to. */
  private readonly lifeline = setInterval(() => undefined, MAX_INTERVAL_MS);
  private keptAlive = true;
  private openCalls = 0;
  private closed = false;

  constructor(
    private readonly options: LinkOptions,
    private readonly params: () => ConnectParams,
    private readonly listener: LinkListener,
  ) {}

  get isUp(): boolean {
    return this.channel !== undefined && !this.silence.silent;
  }

  async open(): Promise<void> {
    const params = this.params();
    const wantsFd = params.transport !== 'json';
    const dialling = { wantsFd, unref: true };
    const { channel, result, fd } = await Channel.open(this.options.socket, 'connect', params, dialling);
    let ownsFd = fd !== undefined;
    let greeting: Greeting;
    try {
      if (wantsFd && !ownsFd) throw new ConnectionError('no descriptor came; is this process out of them?');
      greeting = { ...result, fd, latest: await withTimeout(this.handshake(channel), CONNECT_TIMEOUT_MS) };
      if (this.closed) throw this.whyDown();
      ownsFd = false;
      this.listener.adopt(greeting);
    } catch (error) {
      if (ownsFd) addon().closeOwned(fd as number);
      channel.close();
      throw error;
    }
    this.goUp(channel, greeting);
  }

  /** Rejects with a ConnectionError if the link is down, or goes down before the reply. */
  async call<Name extends keyof Methods>(method: Name, params: ParamsOf<Name>): Promise<ResultOf<Name>> {
    const { channel } = this;
    if (channel === undefined || this.silence.silent) throw this.whyDown();
    this.countCall(1);
    try {
      return await channel.call(method, params);
    } catch (error) {
      throw this.channel === channel ? error : this.whyDown();
    } finally {
      this.countCall(-1);
    }
  }

  tell<Name extends keyof Methods>(method: Name, params: ParamsOf<Name>): void {
    this.channel?.tell(method, params);
  }

  /**
   * Asks for frames. The daemon refuses by ending the connection, but release 0.1.0 does so only in a reply. So the
   * first request of each form asks for a reply, and a refusal there ends the connection too.
   */
  requestFrames<Name extends 'setVsyncRate' | 'requestNextVsync'>(
    method: Name,
    params: ParamsOf<Name>,
  ): void {
    const { channel } = this;
    const form = `${method} ${Object.keys(params)}`;
    if (this.requestsMade.has(form)) {
      channel?.tell(method, params);
      return;
    }
    this.requestsMade.add(form);
    channel?.call(method, params).catch((error: Error) => error instanceof RpcError && channel.end(error));
  }

  /** An open call keeps the process alive in any case. */
  keepAlive(keep: boolean): void {
    this.keptAlive = keep;
    if (keep || this.openCalls > 0) this.lifeline.ref();
    else this.lifeline.unref();
  }

  close(): void {
    this.closed = true;
    clearInterval(this.lifeline);
    clearTimeout(this.retry);
    this.silence.reset();
    this.channel?.close();
    this.channel = undefined;
  }

  private async handshake(channel: Channel): Promise<VsyncEvent> {
    await this.settings.sendAll(channel);
    const [latest] = await Promise.all([latestEventOnOurClock(channel), this.listener.prepare(channel)]);
    return latest;
  }

  private goUp(channel: Channel, greeting: Greeting): void {
    const upSinceMs = performance.now();
    this.channel = channel;
    this.firstVsyncId = greeting.latest.vsyncId - BigInt(greeting.latest.preferredTimelineIndex);
    this.requestsMade.clear();
    this.silence.reset();
    channel.onHeard = (): void => this.silence.onHeard();
    void this.settings.sendUnsent(this);
    this.listener.onConnected(greeting);
    if (this.closed) return;
    channel.listen(this.listener.notifications, (cause) => {
      // A daemon that throws us out at once is not tried again in a tight loop.
      if (performance.now() - upSinceMs > MAX_RETRY_MS) [this.retryMs, this.warned] = [FIRST_RETRY_MS, false];
      this.onEnd(cause);
    });
  }

  private countCall(change: number): void {
    this.openCalls += change;
    this.silence.expectReply(this.openCalls > 0);
    this.keepAlive(this.keptAlive);
  }

  private whyDown(): ConnectionError {
    if (this.closed) return new ConnectionError('the connection is closed');
    return new ConnectionError(this.silence.silent ? 'the daemon does not answer' : 'the daemon is away');
  }

  private onSilenceChanged(): void {
    if (this.silence.silent) this.channel?.abandonCalls(this.whyDown());
    else void this.settings.sendUnsent(this);
    this.listener.onSilenceChanged();
  }

  private onEnd(cause: Error): void {
    this.channel = undefined;
    this.silence.reset();
    const final = this.options.reconnect === false;
    this.warnIfRefused(cause);
    if (!final) this.retryLater();
    this.listener.onDisconnected(cause, final);
  }

  /** A daemon that is down comes back by itself. One that refuses us needs somebody to act. */
  private warnIfRefused(cause: Error): void {
    if (this.warned || !(cause instanceof RpcError || cause instanceof ForeignClockError)) return;
    this.warned = true;
    warn(`no frames from the daemon: ${cause.message}`);
  }

  private retryLater(): void {
    if (this.closed) return;
    // At a random moment, or a thousand clients would all come back at once.
    const delayMs = this.retryMs * (0.5 + Math.random() / 2);
    this.retryMs = Math.min(2 * this.retryMs, MAX_RETRY_MS);
    const onFailure = (cause: Error): void => {
      this.warnIfRefused(cause);
      this.retryLater();
    };
    this.retry = setTimeout(() => this.open().catch(onFailure), delayMs).unref();
  }
}
