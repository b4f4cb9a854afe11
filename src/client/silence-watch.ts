import { MS } from '../base/units.js';
import { monotonicNs } from '../os/alarm.js';
import { setTimeoutAfterReads } from './timeout.js';

/** Android's Choreographer waits 300 ms for a vsync. We wait half of that for it, and half for the answer to a ping. */
const PATIENCE_NS = 150 * MS;
/** A daemon that answers but sends nothing is holding vsync on purpose, and is pinged less and less often. */
const MAX_PATIENCE_NS = 5000 * MS;

export const NEVER = Number.POSITIVE_INFINITY;

/** Notices a daemon that is stopped or hung: its socket stays open, so nothing else would. */
export class SilenceWatch {
  silent = false;
  private eventDueNs = NEVER;
  private replyDueNs = NEVER;
  private heardNs = 0;
  private pingedNs: number | undefined;
  private eventPatienceNs = PATIENCE_NS;
  private timer: NodeJS.Timeout | undefined;
  private timerNs = NEVER;

  constructor(
    private readonly ping: () => void,
    private readonly onChange: () => void,
  ) {}

  /** The daemon owes an event by then. NEVER if it owes none. */
  expectEvent(dueNs: number): void {
    this.eventDueNs = dueNs;
    this.eventPatienceNs = PATIENCE_NS;
    this.arm();
  }

  /** Whether any call waits for its reply. */
  expectReply(expecting: boolean): void {
    this.replyDueNs = expecting ? Math.min(this.replyDueNs, monotonicNs()) : NEVER;
    this.arm();
  }

  /** Anything that the daemon sends is a sign of life. */
  onHeard(): void {
    this.heardNs = monotonicNs();
    if (this.pingedNs === undefined) return;
    this.pingedNs = undefined;
    this.eventPatienceNs = Math.min(2 * this.eventPatienceNs, MAX_PATIENCE_NS);
    this.setSilent(false);
    this.arm();
  }

  /** For a connection that begins or ends. It does not call `onChange`. */
  reset(): void {
    clearTimeout(this.timer);
    this.silent = false;
    this.pingedNs = undefined;
    this.eventDueNs = this.replyDueNs = this.timerNs = NEVER;
  }

  private get deadlineNs(): number {
    if (this.silent) return NEVER;
    if (this.pingedNs !== undefined) return this.pingedNs + PATIENCE_NS;
    return Math.min(
      Math.max(this.eventDueNs, this.heardNs) + this.eventPatienceNs,
      Math.max(this.replyDueNs, this.heardNs) + PATIENCE_NS,
    );
  }

  /** The deadline moves on with each frame. The timer is left to fire early, which costs less than moving it. */
  private arm(): void {
    const { deadlineNs } = this;
    if (deadlineNs >= this.timerNs) return;
    clearTimeout(this.timer);
    this.timerNs = deadlineNs;
    const delayNs = Math.max(0, Math.min(MAX_PATIENCE_NS, deadlineNs - monotonicNs()));
    this.timer = setTimeoutAfterReads(() => this.check(), Math.ceil(delayNs / MS));
  }

  private check(): void {
    const firedForNs = this.timerNs;
    this.timerNs = NEVER;
    // The clock alone would not do: this process may have been blocked since it last read the sockets.
    if (this.deadlineNs <= Math.min(firedForNs, monotonicNs())) {
      if (this.pingedNs === undefined) {
        this.ping();
        this.pingedNs = monotonicNs();
      } else {
        this.setSilent(true);
      }
    }
    this.arm();
  }

  private setSilent(silent: boolean): void {
    if (silent === this.silent) return;
    this.silent = silent;
    this.onChange();
  }
}
