/** Android's Choreographer waits 300 ms for a vsync: here half for the event, and half for a sign of life. */
const PATIENCE_MS = 150;
/** A daemon that answers but sends nothing is holding vsync on purpose, and is asked less and less often. */
const MAX_PATIENCE_MS = 5000;

/** Notices a daemon that is stopped or hung: its socket stays open, so nothing else would. */
export class SilenceWatch {
  silent = false;
  private timer: NodeJS.Timeout | undefined;
  private patienceMs = PATIENCE_MS;
  private pinging = false;
  private expecting = false;

  constructor(
    private readonly ping: () => Promise<unknown>,
    private readonly onChange: () => void,
  ) {}

  /** Whether the daemon owes an event. */
  expectEvent(expecting: boolean): void {
    if (expecting === this.expecting) return;
    this.expecting = expecting;
    this.patienceMs = PATIENCE_MS;
    if (!this.pinging) this.wait();
  }

  private wait(): void {
    clearTimeout(this.timer);
    if (this.expecting) this.timer = setTimeout(() => void this.check(), this.patienceMs).unref();
  }

  private async check(): Promise<void> {
    this.pinging = true;
    // By way of setImmediate, so that an answer which came while this process was blocked is read first.
    const verdict = setTimeout(() => setImmediate(() => this.setSilent(this.pinging)), PATIENCE_MS).unref();
    // A failure means that the socket has closed, which the link deals with.
    await this.ping().catch(() => undefined);
    clearTimeout(verdict);
    this.pinging = false;
    this.patienceMs = Math.min(2 * this.patienceMs, MAX_PATIENCE_MS);
    this.wait();
    this.setSilent(false);
  }

  private setSilent(silent: boolean): void {
    if (silent === this.silent) return;
    this.silent = silent;
    this.onChange();
  }
}
