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
import { refusalLine } from './json-rpc.js';
import { type AttachedDescriptor, Outbox } from './outbox.js';
import type { LineSocket } from './request-runner.js';

/** A client with this much unread gets no more answers until it reads. */
const MAX_WAITING_BYTES = 64 * 1024;
/** Past this for all of a user's clients together, one that falls behind is closed. */
const MAX_WAITING_BYTES_PER_UID = 16 * 1024 * 1024;

const scratch = Buffer.alloc(4096);

export interface SocketContext {
  readonly looper: Looper;
  /** Closing what a client sent can block for as long as it likes (SO_LINGER), so another thread does it. */
  closeElsewhere(fds: readonly number[]): void;
}

export interface SocketListener {
  /** There is something to read, to flush or to finish. */
  onActivity(): void;
  /** The socket was full, and has taken all that waited. */
  onDrained(): void;
  onClosed(refusal: RpcError | undefined): void;
}

/** One client's stream socket: lines in and lines out, without ever blocking. */
export class ControlSocket implements LineSocket {
  state: LineSocket['state'] = 'open';
  private readonly reader = new LineReader();
  private readonly outbox: Outbox;
  private refusal: RpcError | undefined;
  /** `behind` means that more input came before the earlier input was read. */
  private input: 'none' | 'some' | 'behind' | 'ended' = 'none';
  private mayHoldLine = false;
  private peerEvents = 0;
  private watched = READABLE + PEER_DONE_WRITING;

  /** `unread` sums what waits in all the sockets of this one's user. */
  constructor(
    private readonly fd: number,
    private readonly context: SocketContext,
    private readonly unread: { waitingBytes: number },
    private readonly listener: SocketListener,
  ) {
    this.outbox = new Outbox(fd, unread);
    context.looper.watch(fd, this.watched + EDGE_TRIGGERED, (events) => this.onEvents(events));
  }

  get hasInput(): boolean {
    return this.mayHoldLine || this.input === 'some' || this.input === 'behind';
  }

  /** The socket is full. */
  get backedUp(): boolean {
    return this.outbox.waitingBytes > 0;
  }

  get overflowing(): boolean {
    return this.outbox.waitingBytes > MAX_WAITING_BYTES;
  }

  /** Reads from the socket once at most. */
  readLine(): Buffer | undefined {
    let line = this.reader.next();
    if (line === undefined && this.input !== 'none' && this.input !== 'ended') {
      this.read();
      line = this.reader.next();
    }
    this.mayHoldLine = line !== undefined && this.reader.pendingBytes > 0;
    if ((line?.length ?? this.reader.pendingBytes) > MAX_LINE_BYTES) {
      this.close(new RpcError(ErrorCode.limitExceeded, `a line is longer than ${MAX_LINE_BYTES} bytes`));
    }
    return line;
  }

  write(line: Buffer, attached?: AttachedDescriptor): void {
    this.outbox.write(line, attached);
    if (this.backedUp && this.unread.waitingBytes > MAX_WAITING_BYTES_PER_UID) {
      this.close(new RpcError(ErrorCode.limitExceeded, 'too many replies are unread'));
    }
    this.rewatch();
  }

  flush(): void {
    if (!this.backedUp) return;
    this.outbox.flush();
    this.rewatch();
    if (!this.backedUp) this.listener.onDrained();
  }

  /** A client that has stopped writing may still wait for replies and events, as `echo ... | socat` does. */
  closeIfDone(expectsEvents: boolean): void {
    if (this.input !== 'ended') return;
    const peerGone = this.outbox.broken || (this.peerEvents & (HUNG_UP | FAILED)) !== 0;
    if (peerGone || !(this.backedUp || expectsEvents)) this.close();
  }

  /** Takes effect in `finish`, so it is safe in the middle of a frame's fan-out. */
  close(refusal?: RpcError): void {
    if (this.state !== 'open') return;
    this.state = 'closing';
    this.refusal = refusal;
    this.listener.onActivity();
  }

  finish(): void {
    if (this.refusal !== undefined) this.outbox.write(refusalLine(this.refusal));
    this.state = 'closed';
    this.outbox.discard();
    this.context.looper.unwatch(this.fd);
    if (this.input === 'ended') addon().close(this.fd);
    else dismiss(this.fd, this.context);
    this.listener.onClosed(this.refusal);
  }

  private onEvents(events: number): void {
    this.peerEvents |= events;
    if (this.input !== 'ended') this.input = this.input === 'none' ? 'some' : 'behind';
    this.rewatch();
    this.listener.onActivity();
  }

  private read(): void {
    const { length, fds } = receive(this.fd, scratch);
    if (fds.length > 0) {
      this.context.closeElsewhere(fds);
      this.close(new RpcError(ErrorCode.invalidRequest, 'the daemon takes no descriptors'));
    } else if (length > 0) {
      this.reader.push(scratch.subarray(0, length));
      if (length < scratch.length && (this.peerEvents & PEER_DONE_WRITING) === 0) this.input = 'none';
    } else if (length === -errno.EAGAIN) {
      this.input = 'none';
    } else {
      this.input = 'ended';
      // A last request may lack its newline.
      if (this.reader.pendingBytes > 0) this.reader.push(Buffer.from('\n'));
    }
    this.rewatch();
  }

  // Only what would be news is watched. Otherwise each write or read of a client would wake this thread.
  private rewatch(): void {
    const wanted =
      (this.input === 'behind' ? 0 : READABLE + PEER_DONE_WRITING) + (this.backedUp ? WRITABLE : 0);
    if (wanted === this.watched || this.state === 'closed') return;
    this.watched = wanted;
    this.context.looper.rewatch(this.fd, wanted + EDGE_TRIGGERED);
  }
}

/** Ends a socket whose unread input may hold descriptors. */
export function dismiss(fd: number, context: SocketContext): void {
  addon().shutdown(fd, SHUT_RDWR);
  context.closeElsewhere([fd]);
}
