import type { EventThreadConnection } from '../../core/events/event-thread-connection.js';
import type { VsyncEvent } from '../../core/events/vsync-event.js';
import { errno } from '../../os/errno.js';
import { type Looper, WRITABLE } from '../../os/looper.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import { tickToParams } from '../../protocol/vsync-params.js';
import type { Tube, TubeSender } from '../transport/tube-sender.js';
import type { Admitted } from './admission.js';
import type { ControlSocket } from './control-socket.js';
import { EventClaim } from './event-budget.js';
import { notificationLine } from './json-rpc.js';

const lastVsync: { id: number; line: Buffer } = { id: 0, line: Buffer.alloc(0) };

/** Clients that are woken together share their event, and so its text. */
function vsyncLine(event: VsyncEvent): Buffer {
  if (event.vsyncId !== lastVsync.id) {
    lastVsync.id = event.vsyncId;
    lastVsync.line = notificationLine('vsync', tickToParams(event));
  }
  return lastVsync.line;
}

/** The user's budget has no room for the events that were asked for. */
export class OverBudget extends RpcError {
  constructor({ peer, account }: Admitted) {
    super(
      ErrorCode.limitExceeded,
      `uid ${peer.uid} is past its budget of ${account.events.limit()} events a second; ask for fewer, ` +
        'give its clients the same durations, use the direct transport, or raise access.events_per_uid',
    );
  }
}

/** Brings one connection its events, by its tube or else its socket, within its user's budget. */
export class EventFeed implements Tube {
  private readonly claim: EventClaim;
  private watchingTube = false;

  /** `fd` is the sending end of the tube, or NO_FD. */
  constructor(
    readonly fd: number,
    private readonly socket: ControlSocket,
    private readonly connection: EventThreadConnection,
    private readonly admitted: Admitted,
    private readonly services: { readonly looper: Looper; readonly sender: TubeSender },
  ) {
    this.claim = new EventClaim(admitted.account.events, admitted.peer.pid, connection, fd < 0);
  }

  /** Past the budget an administrator still gets events, but they earn its requests no priority. */
  get withinBudget(): boolean {
    return this.claim.granted;
  }

  setVsyncRate(rate: number): void {
    if (rate === 0) this.claim.release();
    else this.require(this.claim.claimRate(rate));
    this.connection.setVsyncRate(rate);
  }

  requestNextVsync(notBeforeNs: number): void {
    const { request } = this.connection;
    const addsEvent = request === 'none' || request === 'suppressed';
    if (addsEvent) this.require(this.claim.claimOneShot(this.services.looper.now()));
    this.connection.requestNextVsync(notBeforeNs);
  }

  send(event: VsyncEvent): void {
    const { connection, socket } = this;
    const { sender } = this.services;
    if (connection.request === 'periodic' && !this.claim.renewRate() && !this.admitted.peer.admin) {
      socket.close(new OverBudget(this.admitted));
    }
    if (socket.state !== 'open' || (this.fd < 0 && socket.backedUp)) {
      connection.onEventDropped();
      connection.pause();
    } else if (this.fd >= 0) {
      sender.add(this, event);
    } else {
      const line = vsyncLine(event);
      if (sender.waitUntilDue()) socket.write(line);
      else connection.onEventDropped();
    }
  }

  onSendFailed(result: number): void {
    this.connection.onEventDropped();
    if (result === -errno.EAGAIN) this.pauseUntilDrained();
    else if (result !== -errno.ENOBUFS && result !== -errno.ENOMEM) this.socket.close();
  }

  close(): void {
    this.claim.release();
    this.services.looper.unwatch(this.fd);
  }

  private require(granted: boolean): void {
    if (!granted && !this.admitted.peer.admin) throw new OverBudget(this.admitted);
  }

  // The kernel calls the tube writable once three quarters of it are read, and also when the reader has closed it.
  private pauseUntilDrained(): void {
    const { looper } = this.services;
    this.connection.pause();
    if (this.watchingTube) return;
    this.watchingTube = true;
    looper.watch(this.fd, WRITABLE, () => {
      this.watchingTube = false;
      looper.unwatch(this.fd);
      this.connection.resume();
    });
  }
}
