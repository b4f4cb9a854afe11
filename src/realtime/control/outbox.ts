import { addon } from '../../os/addon.js';
import { errno } from '../../os/errno.js';
import { NO_FD } from '../../os/socket.js';

/** A descriptor that travels with a line. `onSent` is called when it has gone, or never will. */
export interface AttachedDescriptor {
  readonly fd: number;
  onSent(): void;
}

interface Entry {
  bytes: Buffer;
  attached: AttachedDescriptor | undefined;
}

/** The lines that a socket has not taken yet. Writing never blocks. */
export class Outbox {
  waitingBytes = 0;
  /** The peer is gone. Lines are thrown away from then on. */
  broken = false;
  private readonly entries: Entry[] = [];

  /** `total` sums what waits in several outboxes. */
  constructor(
    private readonly fd: number,
    private readonly total: { waitingBytes: number },
  ) {}

  write(bytes: Buffer, attached?: AttachedDescriptor): void {
    this.account(bytes.length);
    if (this.entries.push({ bytes, attached }) === 1) this.flush();
  }

  flush(): void {
    for (let entry = this.entries[0]; entry !== undefined && !this.broken; entry = this.entries[0]) {
      const sent = addon().send(this.fd, entry.bytes, entry.attached?.fd ?? NO_FD);
      if (sent === -errno.EAGAIN) return;
      if (sent < 0) break;
      entry.attached?.onSent();
      entry.attached = undefined;
      this.account(-sent);
      if (sent === entry.bytes.length) this.entries.shift();
      else entry.bytes = entry.bytes.subarray(sent);
    }
    if (this.entries.length > 0) this.discard();
  }

  discard(): void {
    this.broken = true;
    for (const { attached } of this.entries.splice(0)) attached?.onSent();
    this.account(-this.waitingBytes);
  }

  private account(bytes: number): void {
    this.waitingBytes += bytes;
    this.total.waitingBytes += bytes;
  }
}
