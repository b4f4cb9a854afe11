import type { Socket } from 'node:net';
import { addon } from '../os/addon.js';
import { LineReader } from '../protocol/line-reader.js';
import type { Methods, ParamsOf, ResultOf } from '../protocol/methods.js';
import type { Notifications } from '../protocol/notifications.js';
import { RpcError } from '../protocol/rpc-error.js';
import { type DialOptions, dial } from './dial.js';
import { ConnectionError, callApplication } from './errors.js';
import { CONNECT_TIMEOUT_MS, withTimeout } from './timeout.js';

export type NotificationHandlers = { [Name in keyof Notifications]?: (params: Notifications[Name]) => void };

interface Message {
  id?: number | null;
  result?: unknown;
  error?: { code: number; message: string };
  method?: keyof Notifications;
  params?: unknown;
}

interface PendingCall {
  resolve(result: never): void;
  reject(error: Error): void;
}

function requestLine(method: string, params: unknown, id?: number): string {
  return JSON.stringify({ jsonrpc: '2.0', id, method, params });
}

/** One socket to the daemon, speaking JSON-RPC. It ends when the socket does. */
export class Channel {
  /** Called whenever bytes come, before they are handled. */
  onHeard: (() => void) | undefined;
  private readonly reader = new LineReader();
  private readonly pending = new Map<number, PendingCall>();
  private nextId = 1;
  private endedBy: Error | undefined;
  private handlers: NotificationHandlers | undefined;
  private readonly early: Message[] = [];
  private onEnd: ((cause: Error) => void) | undefined;

  private constructor(private readonly socket: Socket) {
    socket.on('data', (bytes: Buffer) => this.onData(bytes));
    socket.on('error', () => socket.destroy());
    socket.on('close', () => this.end(new ConnectionError('the daemon closed the connection')));
  }

  /** Connects, and makes a first call. */
  static async open<Name extends keyof Methods>(
    path: string | undefined,
    method: Name,
    params: ParamsOf<Name>,
    options: DialOptions = {},
  ): Promise<{ channel: Channel; result: ResultOf<Name>; fd: number | undefined }> {
    const { socket, head, fd } = await dial(path, requestLine(method, params, 0), options);
    const channel = new Channel(socket);
    try {
      const reply = channel.expect<ResultOf<Name>>(0);
      channel.onData(head);
      return { channel, result: await withTimeout(reply, CONNECT_TIMEOUT_MS), fd };
    } catch (error) {
      channel.close();
      if (fd !== undefined) addon().closeOwned(fd);
      throw error;
    }
  }

  /** Starts delivering notifications, first those that came before. `onEnd` is not called after `close`. */
  listen(handlers: NotificationHandlers, onEnd: (cause: Error) => void): void {
    this.handlers = handlers;
    this.onEnd = onEnd;
    for (const message of this.early.splice(0)) this.onMessage(message);
    if (this.endedBy !== undefined) onEnd(this.endedBy);
  }

  call<Name extends keyof Methods>(method: Name, params: ParamsOf<Name>): Promise<ResultOf<Name>> {
    if (this.endedBy !== undefined) return Promise.reject(this.endedBy);
    const id = this.nextId++;
    this.socket.write(`${requestLine(method, params, id)}\n`);
    return this.expect(id);
  }

  /** A request that gets no reply, and so costs no wake-up. */
  tell<Name extends keyof Methods>(method: Name, params: ParamsOf<Name>): void {
    if (this.endedBy === undefined) this.socket.write(`${requestLine(method, params)}\n`);
  }

  /** Rejects the calls that are open. Their replies, if they come, are ignored. */
  abandonCalls(cause: Error): void {
    for (const call of this.pending.values()) call.reject(cause);
    this.pending.clear();
  }

  end(cause: Error): void {
    if (this.endedBy !== undefined) return;
    this.endedBy = cause;
    this.socket.destroy();
    this.abandonCalls(cause);
    this.onEnd?.(cause);
  }

  close(): void {
    this.onEnd = undefined;
    this.end(new ConnectionError('the connection is closed'));
  }

  private expect<Result>(id: number): Promise<Result> {
    return new Promise((resolve, reject) => this.pending.set(id, { resolve, reject }));
  }

  private onData(bytes: Buffer): void {
    this.onHeard?.();
    this.reader.push(bytes);
    for (let line = this.reader.next(); line && this.endedBy === undefined; line = this.reader.next()) {
      const message = parseMessage(line.toString());
      if (message === undefined) this.end(new ConnectionError('what answers at the socket is not vsyncd'));
      else this.onMessage(message);
    }
  }

  private onMessage(message: Message): void {
    const { id, result, error, method, params } = message;
    if (method !== undefined) {
      if (this.handlers === undefined) this.early.push(message);
      else callApplication(() => this.handlers?.[method]?.(params as never));
    } else if (typeof id === 'number') {
      const call = this.pending.get(id);
      this.pending.delete(id);
      if (error === undefined) call?.resolve(result as never);
      else call?.reject(new RpcError(error.code, error.message));
    } else if (error !== undefined) {
      this.end(new RpcError(error.code, error.message));
    }
  }
}

function parseMessage(line: string): Message | undefined {
  try {
    const message: unknown = JSON.parse(line);
    return typeof message === 'object' && message !== null ? message : undefined;
  } catch {
    return undefined;
  }
}
