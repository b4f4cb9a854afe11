import { Refusal } from '../../base/refusal.js';
import type { VsyncEvent } from '../../core/events/vsync-event.js';
import type { Client, ClientPort, Peer } from '../../core/scheduler/client.js';
import { addon } from '../../os/addon.js';
import { SystemError } from '../../os/errno.js';
import { createTube, NO_FD } from '../../os/socket.js';
import type { ConnectParams } from '../../protocol/methods.js';
import type { Notify } from '../../protocol/notifications.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import type { Admitted } from './admission.js';
import { ControlSocket, type SocketListener } from './control-socket.js';
import { EventFeed, OverBudget } from './event-feed.js';
import { type Call, notificationLine } from './json-rpc.js';
import { DRAWING_METHODS, invokeMethod } from './methods.js';
import type { AttachedDescriptor } from './outbox.js';
import { type CallHandler, RequestRunner } from './request-runner.js';
import type { Services } from './services.js';

/** One accepted socket: its calls, the EventThread connection that it may open, and whatever else it holds. */
export class Session implements SocketListener, CallHandler, ClientPort {
  client: Client | undefined;
  feed: EventFeed | undefined;
  readonly socket: ControlSocket;
  private readonly runner: RequestRunner;
  private attached: AttachedDescriptor | undefined;
  /** What to undo when the socket closes, by name. */
  private holds: Map<string, () => void> | undefined;

  constructor(
    fd: number,
    readonly admitted: Admitted,
    private readonly services: Services,
  ) {
    this.socket = new ControlSocket(fd, services, admitted.account.unread, this);
    this.runner = new RequestRunner(services.looper, services.work, admitted.tasks, this.socket, this);
  }

  get peer(): Peer {
    return this.admitted.peer;
  }

  get isClient(): boolean {
    return this.client !== undefined;
  }

  connect(params: ConnectParams): Client {
    if (this.client !== undefined)
      throw new RpcError(ErrorCode.wrongState, 'this socket is connected already');
    const { scheduler } = this.services;
    // First, so that nothing is opened for a display that is not there.
    scheduler.displayFor(params);
    // Direct clients share one page for each display. But with `waitForDisplay`, each could name a display of its own.
    if (params.transport === 'tube' || (params.transport === 'direct' && params.waitForDisplay)) {
      this.hold('descriptor', this.admitted.takeDescriptor);
    }
    const tubeFd = params.transport === 'tube' ? this.openTube() : NO_FD;
    if (params.transport === 'direct') this.openPage(params.display);
    this.client = scheduler.attach(this.peer, params, this);
    this.feed = new EventFeed(tubeFd, this.socket, this.client.connection, this.admitted, this.services);
    return this.client;
  }

  /** Keeps something for as long as the socket is open, in place of what it held under that name. */
  hold(name: string, acquire: () => () => void): void {
    this.release(name);
    this.holds ??= new Map();
    this.holds.set(name, acquire());
  }

  release(name: string): void {
    this.holds?.get(name)?.();
    this.holds?.delete(name);
  }

  /** A client that does not read its socket misses notifications; it does not make them pile up. */
  readonly notify: Notify = (method, params) => {
    if (this.socket.overflowing) return;
    const line = notificationLine(method, params);
    this.services.sender.waitUntilDue();
    this.socket.write(line);
    if (method === 'frame') this.runner.onFrameSent();
  };

  sendVsync(event: VsyncEvent): void {
    const feed = this.feed as EventFeed;
    feed.send(event);
    if (feed.withinBudget) this.runner.onFrameSent();
  }

  belongsToDrawing(method: string): boolean {
    return DRAWING_METHODS.has(method);
  }

  invoke({ id, method, params }: Call): unknown {
    try {
      return invokeMethod(method, params, this, this.services);
    } catch (error) {
      // A notification gets no reply, and its sender would wait for ever for its frames.
      if (error instanceof OverBudget && id === undefined) this.socket.close(error);
      if (error instanceof RpcError) throw error;
      if (error instanceof Refusal) throw new RpcError(ErrorCode[error.kind], error.message);
      if (error instanceof SystemError) throw new RpcError(ErrorCode.limitExceeded, error.message);
      // A fault of ours that one request has found should not stop everyone's frames.
      this.services.scheduler.log('error', 'faults', `${method} failed: ${(error as Error).stack}`);
      throw new RpcError(ErrorCode.internalError, 'the daemon failed at this request; its log says more');
    }
  }

  onReply(line: Buffer | undefined): void {
    if (line !== undefined) this.socket.write(line, this.attached);
    else this.attached?.onSent();
    this.attached = undefined;
  }

  onIdle(): void {
    this.socket.closeIfDone(
      (this.holds?.size ?? 0) > 0 || (this.client?.connection.request ?? 'none') !== 'none',
    );
  }

  onActivity(): void {
    this.runner.wake();
  }

  onDrained(): void {
    if (this.client?.transport !== 'tube') this.client?.connection.resume();
  }

  onClosed(refusal: RpcError | undefined): void {
    this.attached?.onSent();
    this.feed?.close();
    for (const name of this.holds?.keys() ?? []) this.release(name);
    if (this.client !== undefined) this.services.scheduler.detach(this.client);
    this.admitted.release();
    if (refusal !== undefined)
      this.services.onRefused(`closed pid ${this.peer.pid}, uid ${this.peer.uid}`, refusal);
  }

  /** Returns its sending end. */
  private openTube(): number {
    const { sendingFd, receivingFd } = createTube();
    this.hold('tube', () => () => void addon().close(sendingFd));
    this.attached = { fd: receivingFd, onSent: () => void addon().close(receivingFd) };
    return sendingFd;
  }

  private openPage(followed: string | undefined): void {
    const { pages } = this.services;
    this.hold('page', () => {
      this.attached = { fd: pages.acquire(followed), onSent: () => undefined };
      return () => pages.release(followed);
    });
  }
}
