// Decides when each request of a socket runs. The work queue's three priorities are used so:
//
//   high     calls that belong to drawing, from a client that was just sent a frame
//   normal   the same calls from any other client
//   low      everything else
//
// So a flood cannot get ahead by choosing its method. Only frames earn the high priority, and those have a budget.
import type { Clock } from '../../base/time-keeper.js';
import { SECOND } from '../../base/units.js';
import { type Priority, Task, type TaskGroup, type WorkQueue } from '../../base/work-queue.js';
import { MAX_REQUESTS_AT_ONCE, MAX_REQUESTS_PER_SECOND } from '../../protocol/limits.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import { Deferred } from './deferred.js';
import { type Call, type Outcome, parseRequest, replyLine, response, toJson } from './json-rpc.js';

/** A compositor needs three: it finishes a frame, reports the one before, and asks for the next. */
const HIGH_STEPS_PER_FRAME = 8;
/** A frame's calls fit in this even as one batch. Parsing more is work for the low priority. */
const MAX_SHORT_LINE_BYTES = 1024;
/** Past this much, the rest of a batch is refused. */
const MAX_BATCH_REPLY_BYTES = 64 * 1024;
/** Replies that may wait behind a deferred one. Past this, the socket is not read. */
const MAX_HELD_REPLIES = 256;

/** The socket, as far as the runner needs it. */
export interface LineSocket {
  readonly state: 'open' | 'closing' | 'closed';
  /** Whether `readLine` may give more. */
  readonly hasInput: boolean;
  readonly overflowing: boolean;
  readLine(): Buffer | undefined;
  flush(): void;
  close(refusal?: RpcError): void;
  /** Completes a `close`. */
  finish(): void;
}

export interface CallHandler {
  /** Whether the socket has made its `connect`. */
  readonly isClient: boolean;
  belongsToDrawing(method: string): boolean;
  /** Returns the result or a `Deferred`, or throws an RpcError. */
  invoke(call: Call): unknown;
  /** Called in the order of the requests. Undefined for one that held only notifications. */
  onReply(line: Buffer | undefined): void;
  /** All that the client has sent is answered. */
  onIdle(): void;
}

interface Reply {
  readonly isBatch: boolean;
  readonly responses: Uint8Array[][];
  unanswered: number;
  bytes: number;
}

/** Runs one socket's calls in order, one for each step. Only calls that belong to drawing pass a deferred one. */
export class RequestRunner {
  private readonly task: Task;
  /** Read, but not yet parsed. */
  private line: Buffer | undefined;
  /** What is left of the newest request. */
  private calls: Call[] = [];
  private readonly replies: Reply[] = [];
  private deferring = false;
  private highSteps = 0;
  private allowance = MAX_REQUESTS_AT_ONCE;
  private allowanceAtNs = 0;

  constructor(
    private readonly clock: Clock,
    private readonly work: WorkQueue,
    group: TaskGroup,
    private readonly socket: LineSocket,
    private readonly handler: CallHandler,
  ) {
    this.task = new Task(() => this.step(), group);
  }

  wake(): void {
    this.work.wake(this.task, this.priority);
  }

  /** A client whose requests are still queued from before is flooding, and earns nothing. */
  onFrameSent(): void {
    if (this.highSteps < HIGH_STEPS_PER_FRAME && !this.task.isQueued) this.highSteps = HIGH_STEPS_PER_FRAME;
  }

  private get priority(): Priority {
    const call = this.calls[0];
    const mayBeForFrame =
      this.socket.state === 'open' &&
      this.handler.isClient &&
      (this.line?.length ?? 0) <= MAX_SHORT_LINE_BYTES &&
      (call === undefined || this.handler.belongsToDrawing(call.method) || this.isFirstStatus(call));
    if (!mayBeForFrame) return 'low';
    return this.highSteps > 0 ? 'high' : 'normal';
  }

  private get isBlocked(): boolean {
    const mustWait = this.deferring && this.calls.length > 0 && this.priority === 'low';
    const isFull = this.calls.length === 0 && this.replies.length > MAX_HELD_REPLIES;
    return mustWait || isFull || this.socket.overflowing;
  }

  /** `status` only queues its work, so a request for a frame need not wait for that. */
  private isFirstStatus({ method }: Call): boolean {
    return method === 'status' && !this.deferring;
  }

  private step(): boolean {
    const { socket } = this;
    if (socket.state === 'closing') socket.finish();
    if (socket.state === 'closed') return false;
    socket.flush();
    if (this.calls.length === 0 && this.mayGoOn()) this.line ??= socket.readLine();
    if (this.line !== undefined && this.mayGoOn()) this.parse(this.line);
    if (this.calls.length > 0 && this.mayGoOn()) this.run(this.calls.shift() as Call);
    if (this.task.priority === 'high') this.highSteps--;

    const hasMore = this.calls.length > 0 || this.line !== undefined || socket.hasInput;
    if (hasMore && !this.isBlocked) this.wake();
    if (!hasMore && !this.deferring) this.handler.onIdle();
    return false;
  }

  /** Work that turns out to be of low priority has to wait for a step of that priority. */
  private mayGoOn(): boolean {
    const isItsTurn = this.task.priority === 'low' || this.priority !== 'low';
    return isItsTurn && this.socket.state === 'open' && !this.isBlocked;
  }

  private parse(line: Buffer): void {
    this.line = undefined;
    const text = line.toString();
    const { calls, isBatch } = text.trim() === '' ? { calls: [], isBatch: false } : parseRequest(text);
    if (!this.takeAllowance(Math.max(1, calls.length)) || calls.length === 0) return;
    this.calls = calls;
    this.replies.push({ isBatch, responses: [], unanswered: calls.length, bytes: 0 });
  }

  private run(call: Call): void {
    const reply = this.replies.at(-1) as Reply;
    const place = call.id === undefined ? -1 : reply.responses.push([]) - 1;
    const answer = (outcome: Outcome | undefined): void => {
      if (call.id !== undefined && outcome !== undefined) reply.responses[place] = response(call.id, outcome);
      if (outcome instanceof Uint8Array) reply.bytes += outcome.length;
      reply.unanswered--;
      this.sendReplies();
    };
    const result = this.invoke(call, reply);
    if (result instanceof Deferred) this.defer(result, answer);
    else if (call.id === undefined) answer(undefined);
    else answer(result instanceof RpcError ? result : toJson(result));
  }

  private invoke(call: Call, reply: Reply): unknown {
    if (call.error !== undefined) return call.error;
    if (reply.bytes > MAX_BATCH_REPLY_BYTES) {
      return new RpcError(ErrorCode.limitExceeded, "the batch's reply is too long; send this call by itself");
    }
    try {
      return this.handler.invoke(call);
    } catch (error) {
      if (error instanceof RpcError) return error;
      throw error;
    }
  }

  private defer(deferred: Deferred, answer: (outcome: Outcome) => void): void {
    this.deferring = true;
    deferred.start((outcome) => {
      this.deferring = false;
      if (this.socket.state === 'closed') return;
      answer(outcome);
      this.wake();
    });
  }

  private sendReplies(): void {
    while (this.replies[0]?.unanswered === 0) {
      const { responses, isBatch } = this.replies.shift() as Reply;
      this.handler.onReply(responses.length === 0 ? undefined : replyLine(responses, isBatch));
    }
  }

  private takeAllowance(count: number): boolean {
    const nowNs = this.clock.now();
    const earned = ((nowNs - this.allowanceAtNs) / SECOND) * MAX_REQUESTS_PER_SECOND;
    this.allowanceAtNs = nowNs;
    this.allowance = Math.min(MAX_REQUESTS_AT_ONCE, this.allowance + earned) - count;
    if (this.allowance >= 0) return true;
    this.socket.close(
      new RpcError(ErrorCode.limitExceeded, `more than ${MAX_REQUESTS_PER_SECOND} requests a second`),
    );
    return false;
  }
}
