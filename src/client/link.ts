import { closeSync } from 'node:fs';
import type { ConnectParams, Methods, ParamsOf, ResultOf } from '../protocol/methods.js';
import { Channel, type NotificationHandlers } from './channel.js';
import { ConnectionError } from './dial.js';

const FIRST_RETRY_MS = 50;
const MAX_RETRY_MS = 1000;

export interface LinkOptions {
  /** By default `$VSYNCD_SOCKET`, then the system's socket, then the user's. */
  socket?: string;
  /** Whether to wait for a daemon that went away, and go on where it left off. Default true. */
  reconnect?: boolean;
}

interface LinkListener {
  readonly notifications: NotificationHandlers;
  /** Called for each connection, the first too: the place to restore requests. It owns `fd`. */
  onUp(result: ResultOf<'connect'>, fd: number | undefined): void | Promise<void>;
  onDown(cause: Error, final: boolean): void;
}

/** An EventThread connection that outlives restarts of the daemon. */
export class Link {
  private channel: Channel | undefined;
  private retry: NodeJS.Timeout | undefined;
  private retryMs = FIRST_RETRY_MS;
  private keptAlive = true;
  private closed = false;

  constructor(
    private readonly options: LinkOptions,
    private readonly params: ConnectParams,
    private readonly listener: LinkListener,
  ) {}

  get isUp(): boolean {
    return this.channel !== undefined;
  }

  async open(): Promise<void> {
    const wantsFd = this.params.transport !== 'json';
    const { channel, result, fd } = await Channel.open(this.options.socket, 'connect', this.params, wantsFd);
    try {
      if (wantsFd && fd === undefined)
        throw new ConnectionError('no descriptor came; is this process out of them?');
      if (this.closed) throw new ConnectionError('the connection is closed');
      this.channel = channel;
      channel.keepAlive(this.keptAlive);
      await this.listener.onUp(result, fd);
    } catch (error) {
      if (this.channel === undefined && fd !== undefined) closeSync(fd);
      this.channel = undefined;
      channel.close();
      throw error;
    }
    const upSinceMs = performance.now();
    channel.listen(this.listener.notifications, (cause) => {
      // A daemon that throws us out at once is not tried again in a tight loop.
      if (performance.now() - upSinceMs > MAX_RETRY_MS) this.retryMs = FIRST_RETRY_MS;
      this.onEnd(cause);
    });
  }

  call<Name extends keyof Methods>(method: Name, params: ParamsOf<Name>): Promise<ResultOf<Name>> {
    const cause = this.closed ? 'the connection is closed' : 'the daemon is away';
    return this.channel?.call(method, params) ?? Promise.reject(new ConnectionError(cause));
  }

  /** For what `onUp` restores anyway: it succeeds while the daemon is away. */
  async set<Name extends keyof Methods>(method: Name, params: ParamsOf<Name>): Promise<void> {
    try {
      await this.call(method, params);
    } catch (error) {
      if (!(error instanceof ConnectionError)) throw error;
    }
  }

  tell<Name extends keyof Methods>(method: Name, params: ParamsOf<Name>): void {
    this.channel?.tell(method, params);
  }

  keepAlive(keep: boolean): void {
    this.keptAlive = keep;
    this.channel?.keepAlive(keep);
    if (keep) this.retry?.ref();
    else this.retry?.unref();
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.retry);
    this.channel?.close();
    this.channel = undefined;
  }

  private onEnd(cause: Error): void {
    this.channel = undefined;
    const final = this.options.reconnect === false;
    if (!final) this.retryLater();
    this.listener.onDown(cause, final);
  }

  private retryLater(): void {
    if (this.closed) return;
    // At a random moment, or a thousand clients would all come back at once.
    const delayMs = this.retryMs * (0.5 + Math.random() / 2);
    this.retryMs = Math.min(2 * this.retryMs, MAX_RETRY_MS);
    this.retry = setTimeout(() => this.open().catch(() => this.retryLater()), delayMs);
    this.keepAlive(this.keptAlive);
  }
}
