import type { TimeKeeper, Timer } from '../base/time-keeper.js';
import { addon } from './addon.js';
import { check, errno } from './errno.js';

export const READABLE = 0x1;
export const WRITABLE = 0x4;
export const FAILED = 0x8;
export const HUNG_UP = 0x10;
export const PEER_DONE_WRITING = 0x2000;
export const EDGE_TRIGGERED = 0x8000_0000;

const EPOLL_CTL_ADD = 1;
const EPOLL_CTL_DEL = 2;
const EPOLL_CTL_MOD = 3;
const EVENTS_PER_WAIT = 64;

type Handler = (events: number) => void;

/** An epoll loop with timerfd timers. It blocks its thread, so Node's own event loop does not run beside it. */
export class Looper implements TimeKeeper {
  private readonly system = addon();
  private readonly epoll = check(this.system.epollCreate(), 'epoll_create');
  private readonly handlers = new Map<number, Handler>();
  private readonly ready = new Int32Array(2 * EVENTS_PER_WAIT);
  private readonly timeCell = new Float64Array(1);
  private readyCount = 0;

  now(): number {
    this.system.readClock(this.timeCell);
    return this.timeCell[0] as number;
  }

  /** Handles nothing meanwhile, so it is only for a moment. */
  sleepUntil(timeNs: number): void {
    this.timeCell[0] = timeNs;
    this.system.sleepUntil(this.timeCell);
  }

  watch(fd: number, events: number, handler: Handler): void {
    check(this.system.epollControl(this.epoll, EPOLL_CTL_ADD, fd, events), 'epoll_ctl');
    this.handlers.set(fd, handler);
  }

  rewatch(fd: number, events: number): void {
    check(this.system.epollControl(this.epoll, EPOLL_CTL_MOD, fd, events), 'epoll_ctl');
  }

  unwatch(fd: number): void {
    if (!this.handlers.delete(fd)) return;
    this.system.epollControl(this.epoll, EPOLL_CTL_DEL, fd, 0);
    this.forgetEvent(fd);
  }

  createTimer(onFire: () => void): Timer {
    const fd = check(this.system.timerfdCreate(), 'timerfd_create');
    // Edge-triggered, so that an expiry needs no read.
    this.watch(fd, READABLE + EDGE_TRIGGERED, onFire);
    return new Timerfd(this, fd);
  }

  /** Time 0 disarms. */
  armTimer(fd: number, timeNs: number): void {
    this.timeCell[0] = timeNs;
    this.system.timerfdArm(fd, this.timeCell);
    this.forgetEvent(fd);
  }

  /** Waits for events, for ever if `timeoutMs` is -1, and handles them. */
  turn(timeoutMs: number): void {
    // A timer must not wait behind a crowd of sockets until the turns after this one.
    for (let waitMs = timeoutMs; this.handleEvents(waitMs) === EVENTS_PER_WAIT; waitMs = 0);
  }

  close(): void {
    this.system.close(this.epoll);
  }

  private handleEvents(timeoutMs: number): number {
    const count = this.system.epollWait(this.epoll, this.ready, timeoutMs);
    if (count === -errno.EINTR) return 0;
    this.readyCount = check(count, 'epoll_wait');
    for (let i = 0; i < count; i++) {
      this.handlers.get(this.ready[2 * i] as number)?.(this.ready[2 * i + 1] as number);
    }
    this.readyCount = 0;
    return count;
  }

  // An earlier handler of this turn may have re-armed the timer, or closed a descriptor whose number is reused.
  private forgetEvent(fd: number): void {
    for (let i = 0; i < this.readyCount; i++) {
      if (this.ready[2 * i] === fd) this.ready[2 * i] = -1;
    }
  }
}

class Timerfd implements Timer {
  constructor(
    private readonly looper: Looper,
    private readonly fd: number,
  ) {}

  armAt(timeNs: number): void {
    this.looper.armTimer(this.fd, Math.max(1, timeNs));
  }

  cancel(): void {
    this.looper.armTimer(this.fd, 0);
  }

  close(): void {
    this.looper.unwatch(this.fd);
    addon().close(this.fd);
  }
}
