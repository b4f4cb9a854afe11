import { addon, type Watcher } from '../os/addon.js';
import { errno } from '../os/errno.js';
import { decodeRecord, MAX_RECORD_BYTES, type VsyncEvent } from '../protocol/event-record.js';

/** Reads the tube dry each time that it is readable, and passes on only the newest event. */
export class TubeReader {
  private readonly system = addon();
  private readonly packet = new Uint8Array(MAX_RECORD_BYTES);
  private readonly view = new DataView(this.packet.buffer);
  private readonly watcher: Watcher;

  constructor(
    private readonly fd: number,
    private readonly onEvent: (event: VsyncEvent) => void,
  ) {
    this.watcher = new this.system.Watcher(fd, () => this.drain());
    this.watcher.keepAlive(false);
  }

  close(): void {
    this.watcher.close();
    this.system.closeOwned(this.fd);
  }

  private drain(): void {
    let newest: VsyncEvent | undefined;
    let length = this.system.read(this.fd, this.packet);
    for (; length > 0; length = this.system.read(this.fd, this.packet)) {
      newest = decodeRecord(this.view, length) ?? newest;
    }
    // The tube has ended. The control socket will say so too, and that is where it is handled.
    if (length !== -errno.EAGAIN) this.watcher.close();
    if (newest !== undefined) this.onEvent(newest);
  }
}
