import type { Timer } from '../../base/time-keeper.js';
import { MS } from '../../base/units.js';
import { Task, type WorkQueue } from '../../base/work-queue.js';
import { addon, type PeerCredentials } from '../../os/addon.js';
import { check, errno } from '../../os/errno.js';
import { EDGE_TRIGGERED, READABLE } from '../../os/looper.js';
import { NO_FD } from '../../os/socket.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import { dismiss, type SocketContext } from './control-socket.js';
import { refusalLine } from './json-rpc.js';

/** How long to leave the backlog alone when even a refusal cannot be had. */
const RETRY_NS = 20 * MS;

interface ListenerHandler {
  /** Takes the descriptor over, or throws the reason for refusing it. */
  onConnection(fd: number, credentials: PeerCredentials): void;
  onRefused(refusal: RpcError): void;
}

/** Accepts connections, one for each step of the work queue, and tells those that are refused why. */
export class Listener {
  private readonly task = new Task(() => this.acceptOne());
  private readonly retryTimer: Timer;
  /** Given up when descriptors run out, to have one for saying so. */
  private spareFd = addon().eventfdCreate();

  constructor(
    private readonly fd: number,
    private readonly context: SocketContext & { readonly work: WorkQueue },
    private readonly handler: ListenerHandler,
  ) {
    const wake = (): void => context.work.wake(this.task);
    context.looper.watch(fd, READABLE + EDGE_TRIGGERED, wake);
    this.retryTimer = context.looper.createTimer(wake);
  }

  private acceptOne(): boolean {
    if (this.spareFd < 0) this.spareFd = addon().eventfdCreate();
    const fd = addon().accept(this.fd);
    if (fd === -errno.EAGAIN) return false;
    if (fd < 0) return this.refuseWithSpare();
    try {
      this.handler.onConnection(fd, check<PeerCredentials>(addon().peerCredentials(fd), 'SO_PEERCRED'));
    } catch (error) {
      const { message } = error as Error;
      this.refuse(fd, error instanceof RpcError ? error : new RpcError(ErrorCode.limitExceeded, message));
    }
    return true;
  }

  private refuseWithSpare(): boolean {
    if (this.spareFd >= 0) addon().close(this.spareFd);
    this.spareFd = NO_FD;
    const fd = addon().accept(this.fd);
    if (fd >= 0) this.refuse(fd, new RpcError(ErrorCode.limitExceeded, 'the daemon is out of descriptors'));
    if (fd !== -errno.EAGAIN) this.retryTimer.armAt(this.context.looper.now() + RETRY_NS);
    return false;
  }

  private refuse(fd: number, refusal: RpcError): void {
    addon().send(fd, refusalLine(refusal), NO_FD);
    dismiss(fd, this.context);
    this.handler.onRefused(refusal);
  }
}
