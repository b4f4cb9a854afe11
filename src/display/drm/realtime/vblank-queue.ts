import { addon } from '../../../os/addon.js';
import { errno } from '../../../os/errno.js';
import { FAILED, HUNG_UP, type Looper, READABLE } from '../../../os/looper.js';
import { parseVblankEvents } from './vblank-events.js';

/** The kernel holds at most this many bytes of events for a descriptor, so one read takes them all. */
const EVENT_SPACE_BYTES = 4096;

export interface VblankListener {
  onVblank(timeNs: number, sequence: number): void;
  onOff(): void;
}

/** Cloned displays share a CRTC, and its one event. */
interface CrtcQueue {
  readonly listeners: VblankListener[];
  queued: boolean;
  wantedSequence: number;
}

/**
 * The vblank events of one open card. The kernel cannot take a request back, and refuses all with ENOMEM
 * once 128 are open, so each CRTC has one at most, whatever becomes of the displays that asked.
 */
export class VblankQueue {
  private readonly system = addon();
  private readonly crtcs = new Map<number, CrtcQueue>();
  private readonly bytes = new Uint8Array(EVENT_SPACE_BYTES);
  private readonly view = new DataView(this.bytes.buffer);
  private dead = false;

  constructor(
    private readonly looper: Pick<Looper, 'watch' | 'unwatch'>,
    private readonly fd: number,
  ) {
    looper.watch(fd, READABLE, (events) => this.onReadable(events));
  }

  /** The listener hears every answer for that CRTC. Returns a function that ends this. */
  listen(crtcId: number, listener: VblankListener): () => void {
    const crtc = this.crtcs.get(crtcId) ?? { listeners: [], queued: false, wantedSequence: 0 };
    this.crtcs.set(crtcId, crtc);
    crtc.listeners.push(listener);
    return () => crtc.listeners.splice(crtc.listeners.indexOf(listener), 1);
  }

  /** False if no event will come: the CRTC is off or gone, the card is gone, or the driver refuses. */
  request(crtcId: number): boolean {
    const crtc = this.crtcs.get(crtcId);
    if (!crtc || this.dead) return false;
    if (!crtc.queued) {
      crtc.wantedSequence = this.system.drmQueueVblank(this.fd, crtcId, crtcId);
      crtc.queued = crtc.wantedSequence >= 0;
    }
    return crtc.queued;
  }

  close(): void {
    this.looper.unwatch(this.fd);
    this.system.close(this.fd);
  }

  private onReadable(events: number): void {
    const length = this.system.read(this.fd, this.bytes);
    if (length > 0) parseVblankEvents(this.view, length, this.onEvent);
    else if (length !== -errno.EAGAIN || events & (FAILED | HUNG_UP)) this.giveUp();
  }

  private readonly onEvent = (crtcId: number, timeNs: number, sequence: number): void => {
    const crtc = this.crtcs.get(crtcId);
    if (!crtc?.queued) return;
    crtc.queued = false;
    // A CRTC that goes off returns the event early, stamped with the vblank before.
    const wentOff = sequence < crtc.wantedSequence;
    for (const listener of crtc.listeners) {
      if (wentOff) listener.onOff();
      else listener.onVblank(timeNs, sequence);
    }
  };

  // A broken descriptor stays ready for ever, and would spin the loop.
  private giveUp(): void {
    this.dead = true;
    this.looper.unwatch(this.fd);
    for (const { listeners } of this.crtcs.values()) {
      for (const listener of listeners) listener.onOff();
    }
  }
}
