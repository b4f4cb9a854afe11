import { Task, type WorkQueue } from '../../base/work-queue.js';
import { addon } from '../../os/addon.js';
import { errno } from '../../os/errno.js';
import {
  EDGE_TRIGGERED,
  FAILED,
  HUNG_UP,
  type Looper,
  PEER_DONE_WRITING,
  READABLE,
  WRITABLE,
} from '../../os/looper.js';
import { receive, SHUT_RDWR } from '../../os/socket.js';
import { MAX_LINE_BYTES } from '../../protocol/limits.js';
import { LineReader } from '../../protocol/line-reader.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import { errorReply } from './json-rpc.js';
import { type AttachedDescriptor, Outbox } from './outbox.js';

/** A client with this much unread gets no more answers until it reads. */
const MAX_WAITING_BYTES = 64 * 1024;
/** Past this for all clients together, one that falls behind is closed. */
const MAX_WAITING_BYTES_IN_ALL = 16 * 1024 * 1024;
const ALWAYS_WATCHED = READABLE + PEER_DONE_WRITING + EDGE_TRIGGERED;

const scratch = Buffer.alloc(4096);
const allOutboxes = { waitingBytes: 0 };

export interface SocketContext {
  readonly looper: Looper;
  readonly work: WorkQueue;
  /** Closing what a client sent can block for as long as it likes (SO_LINGER), so another thread does it. */
  closeElsewhere(fds: readonly number[]): void;
}

export interface SocketListener {
  onLine(line: string): void;
  /** Whether a client that has stopped writing still waits for events, as `echo ... | socat` does. */
  readonly expectsEvents: boolean;
  onClosed(refusal: RpcError | undefined): void;
}

/** One client's stream socket: lines in, one for each step of the work queue, and lines out. */
export class ControlSocket {
  private readonly reader = new LineReader();
  private readonly outbox: Outbox;
  private readonly task = new Task(() => this.step());
  private state: 'open' | 'closing' | 'closed' = 'open';
  private refusal: RpcError | undefined;
  private readable = false;
  private peerEvents = 0;
  private inputEnded = false;
  private watchingWritable = false;

  constructor(
    private readonly fd: number,
    private readonly context: SocketContext,
    private readonly listener: SocketListener,
  ) {
    this.outbox = new Outbox(fd, allOutboxes);
    context.looper.watch(fd, ALWAYS_WATCHED, (events) => {
      this.readable = true;
      this.peerEvents |= events;
      context.work.wake(this.task);
    });
  }

  /** The socket is full. */
  get backedUp(): boolean {
    return this.outbox.waitingBytes > 0;
  }

  get overflowing(): boolean {
    return this.outbox.waitingBytes > MAX_WAITING_BYTES;
  }

  write(line: string, attached?: AttachedDescriptor): void {
    this.outbox.write(line, attached);
    if (this.backedUp && allOutboxes.waitingBytes > MAX_WAITING_BYTES_IN_ALL) {
      this.close(new RpcError(ErrorCode.limitExceeded, 'too many replies are unread'));
    }
    this.watchWritable();
  }

  /** Takes effect in the next step, so it is safe in the middle of a frame's fan-out. */
  close(refusal?: RpcError): void {
    if (this.state !== 'open') return;
    this.state = 'closing';
    this.refusal = refusal;
    this.context.work.wake(this.task);
  }

  private step(): boolean {
    if (this.state === 'closing') this.finish();
    if (this.state === 'closed') return false;
    this.outbox.flush();
    this.watchWritable();
    if (this.overflowing) return false;

    let line = this.reader.next();
    if (line === undefined && this.readable && !this.inputEnded) {
      this.read();
      line = this.reader.next();
    }
    if ((line?.length ?? this.reader.pendingBytes) > MAX_LINE_BYTES) {
      this.close(new RpcError(ErrorCode.limitExceeded, `a line is longer than ${MAX_LINE_BYTES} bytes`));
    }
    if (this.state !== 'open') return true;
    if (line !== undefined) this.listener.onLine(line.toString());
    else if (this.inputEnded && this.isDone()) this.close();
    return this.inputEnded
      ? line !== undefined
      : this.readable || (line !== undefined && this.reader.pendingBytes > 0);
  }

  private read(): void {
    const { length, fds } = receive(this.fd, scratch);
    if (fds.length > 0) {
      this.context.closeElsewhere(fds);
      this.close(new RpcError(ErrorCode.invalidRequest, 'the daemon takes no descriptors'));
    } else if (length > 0) {
      this.reader.push(scratch.subarray(0, length));
      this.readable = length === scratch.length || (this.peerEvents & PEER_DONE_WRITING) !== 0;
    } else if (length === -errno.EAGAIN) {
      this.readable = false;
    } else {
      this.inputEnded = true;
      // A last request may lack its newline.
      if (this.reader.pendingBytes > 0) this.reader.push(Buffer.from('\n'));
    }
  }

  private isDone(): boolean {
    const peerGone = this.outbox.broken || (this.peerEvents & (HUNG_UP | FAILED)) !== 0;
    return peerGone || !(this.backedUp || this.listener.expectsEvents);
  }

  // Watched only when needed: the kernel would report it each time that the client reads.
  private watchWritable(): void {
    if (this.backedUp === this.watchingWritable || this.state === 'closed') return;
    this.watchingWritable = this.backedUp;
    this.context.looper.rewatch(this.fd, ALWAYS_WATCHED + (this.backedUp ? WRITABLE : 0));
  }

  private finish(): void {
    if (this.refusal !== undefined) this.outbox.write(errorReply(null, this.refusal));
    this.state = 'closed';
    this.outbox.discard();
    this.context.looper.unwatch(this.fd);
    if (this.inputEnded) addon().close(this.fd);
    else dismiss(this.fd, this.context);
    this.listener.onClosed(this.refusal);
  }
}

/** Ends a socket whose unread input may hold descriptors. */
export function dismiss(fd: number, context: SocketContext): void {
  addon().shutdown(fd, SHUT_RDWR);
  context.closeElsewhere([fd]);
}
