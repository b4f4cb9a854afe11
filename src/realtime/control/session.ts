import { Refusal } from '../../base/refusal.js';
import { SECOND } from '../../base/units.js';
import type { VsyncEvent } from '../../core/events/vsync-event.js';
import type { Client, ClientPort, Peer } from '../../core/scheduler/client.js';
import { addon } from '../../os/addon.js';
import { errno, SystemError } from '../../os/errno.js';
import { createTube } from '../../os/socket.js';
import { MAX_REQUESTS_AT_ONCE, MAX_REQUESTS_PER_SECOND } from '../../protocol/limits.js';
import type { ConnectParams } from '../../protocol/methods.js';
import type { Notify } from '../../protocol/notifications.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import { tickToParams } from '../../protocol/vsync-params.js';
import type { Tube } from '../transport/tube-sender.js';
import { ControlSocket, type SocketListener } from './control-socket.js';
import { answerLine, notificationLine } from './json-rpc.js';
import { invokeMethod } from './methods.js';
import type { AttachedDescriptor } from './outbox.js';
import type { Services } from './services.js';

const lastVsync = { id: 0, line: '' };

/** Clients that are woken together share their event, and so its text. */
function vsyncLine(event: VsyncEvent): string {
  if (event.vsyncId !== lastVsync.id) {
    lastVsync.id = event.vsyncId;
    lastVsync.line = notificationLine('vsync', tickToParams(event));
  }
  return lastVsync.line;
}

/** One accepted socket: its calls, the EventThread connection that it may open, and whatever else it holds. */
export class Session implements SocketListener, ClientPort {
  client: Client | undefined;
  readonly socket: ControlSocket;
  private tube: Tube | undefined;
  private attached: AttachedDescriptor | undefined;
  /** What to undo when the socket closes, by name. */
  private holds: Map<string, () => void> | undefined;
  private returnJsonFeed: (() => void) | undefined;
  private allowance = MAX_REQUESTS_AT_ONCE;
  private allowanceAtNs = 0;

  constructor(
    fd: number,
    readonly peer: Peer,
    private readonly services: Services,
  ) {
    this.socket = new ControlSocket(fd, services, this);
  }

  get expectsEvents(): boolean {
    const { client } = this;
    const listening =
      client !== undefined && (client.transport !== 'json' || client.connection.request !== 'none');
    return listening || (this.holds?.size ?? 0) > 0;
  }

  connect(params: ConnectParams): Client {
    if (this.client !== undefined)
      throw new RpcError(ErrorCode.wrongState, 'this socket is connected already');
    const { scheduler } = this.services;
    // First, so that nothing is opened for a display that is not there.
    scheduler.displayFor(params);
    if (params.transport === 'tube') this.openTube();
    if (params.transport === 'direct') this.openPage(params.display);
    this.client = scheduler.attach(this.peer, params, this);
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
  };

  sendVsync(event: VsyncEvent): void {
    const { sender } = this.services;
    if (this.tube !== undefined) {
      sender.add(this.tube, event);
      return;
    }
    const line = this.socket.backedUp ? undefined : vsyncLine(event);
    if (line !== undefined && sender.waitUntilDue()) this.socket.write(line);
    else this.client?.connection.onEventDropped();
  }

  /** Call it before asking for events. */
  admitToEvents(): void {
    if (this.tube === undefined)
      this.returnJsonFeed ??= this.services.admission.take('json feeds', this.peer);
  }

  onLine(line: string): void {
    if (!this.takeAllowance() || line.trim() === '') return;
    let calls = 0;
    const reply = answerLine(line, (method, params) => {
      if (calls++ > 0) this.takeAllowance();
      return this.invoke(method, params);
    });
    if (reply !== undefined) this.socket.write(reply, this.attached);
    else this.attached?.onSent();
    this.attached = undefined;
  }

  onClosed(refusal: RpcError | undefined): void {
    const { scheduler, admission } = this.services;
    for (const name of this.holds?.keys() ?? []) this.release(name);
    if (this.client !== undefined) scheduler.detach(this.client);
    if (this.tube !== undefined) {
      addon().close(this.tube.fd);
      admission.returnDescriptor();
    }
    this.returnJsonFeed?.();
    admission.release(this.peer);
    if (refusal !== undefined)
      this.services.onRefused(`closed pid ${this.peer.pid}, uid ${this.peer.uid}`, refusal);
  }

  private invoke(method: string, params: unknown): unknown {
    try {
      return invokeMethod(method, params, this, this.services);
    } catch (error) {
      if (error instanceof RpcError) throw error;
      if (error instanceof Refusal) throw new RpcError(ErrorCode[error.kind], error.message);
      if (error instanceof SystemError) throw new RpcError(ErrorCode.limitExceeded, error.message);
      // A fault of ours that one request has found should not stop everyone's frames.
      this.services.scheduler.log('error', 'faults', `${method} failed: ${(error as Error).stack}`);
      throw new RpcError(ErrorCode.internalError, 'the daemon failed at this request; its log says more');
    }
  }

  private openTube(): void {
    const { admission } = this.services;
    admission.takeDescriptor(this.peer);
    try {
      const { sendingFd, receivingFd } = createTube();
      this.tube = { fd: sendingFd, onSendFailed: (result) => this.onTubeFailed(result) };
      this.attached = { fd: receivingFd, onSent: () => void addon().close(receivingFd) };
    } catch (error) {
      admission.returnDescriptor();
      throw error;
    }
  }

  /** A page is a descriptor of the daemon's, and with `waitForDisplay` any name can have one. */
  private openPage(followed: string | undefined): void {
    const { admission, pages } = this.services;
    this.hold('descriptor', () => {
      admission.takeDescriptor(this.peer);
      return () => admission.returnDescriptor();
    });
    this.hold('page', () => {
      this.attached = { fd: pages.acquire(followed), onSent: () => undefined };
      return () => pages.release(followed);
    });
  }

  private onTubeFailed(result: number): void {
    this.client?.connection.onEventDropped();
    const mayPass = result === -errno.EAGAIN || result === -errno.ENOBUFS || result === -errno.ENOMEM;
    if (!mayPass) this.socket.close();
  }

  private takeAllowance(): boolean {
    const nowNs = this.services.looper.now();
    const earned = ((nowNs - this.allowanceAtNs) / SECOND) * MAX_REQUESTS_PER_SECOND;
    this.allowanceAtNs = nowNs;
    this.allowance = Math.min(MAX_REQUESTS_AT_ONCE, this.allowance + earned) - 1;
    if (this.allowance >= 0) return true;
    this.socket.close(
      new RpcError(ErrorCode.limitExceeded, `more than ${MAX_REQUESTS_PER_SECOND} requests a second`),
    );
    return false;
  }
}
