import { monotonicNs } from '../os/alarm.js';
import type { Link } from './link.js';
import type { FrameRequest } from './local-ticker.js';
import { NEVER } from './silence-watch.js';

/** Keeps what the daemon has been asked for equal to what the client needs of it, with the fewest messages. */
export class DaemonRequests {
  private asked: FrameRequest | undefined;

  constructor(
    private readonly link: Link,
    private readonly frameIntervalNs: () => number,
  ) {}

  /** A new connection has been asked for nothing. */
  reset(): void {
    this.asked = undefined;
  }

  update(request: FrameRequest | undefined): void {
    const { asked, link } = this;
    if (request === asked) return;
    this.asked = request;
    const rate = request?.rate ?? 0;
    // Rate 0 also takes back a single request.
    if (request === undefined || rate !== (asked?.rate ?? 0)) link.requestFrames('setVsyncRate', { rate });
    if (request?.rate === 0) {
      const { notBeforeNs } = request;
      link.requestFrames('requestNextVsync', notBeforeNs > 0n ? { notBeforeNs: String(notBeforeNs) } : {});
    }
    this.expectNext();
  }

  onEvent(): void {
    if (this.asked?.rate === 0) this.asked = undefined;
    this.expectNext();
  }

  private expectNext(): void {
    const { asked } = this;
    const dueNs = asked
      ? Math.max(monotonicNs(), Number(asked.notBeforeNs)) + this.frameIntervalNs() * Math.max(1, asked.rate)
      : NEVER;
    this.link.silence.expectEvent(dueNs);
  }
}
