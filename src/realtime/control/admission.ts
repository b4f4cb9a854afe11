import type { AccessSettings } from '../../config/settings.js';
import type { Peer } from '../../core/scheduler/client.js';
import type { PeerCredentials } from '../../os/addon.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';

/** Kept back for displays, HTTP and Node itself. */
const OWN_DESCRIPTORS = 128;
/** Kept back from other users, so that an administrator can always come and look. */
const ADMINISTRATORS_DESCRIPTORS = 16;
/** Bounds the daemon's memory where descriptors do not. */
const MAX_CONNECTIONS = 32_768;
/** What costs the timing thread more than a connection does. */
const MAX_PER_UID = {
  // The policy weighs each distinct vote against each rate.
  votes: 64,
  // An event as text costs ten times what one in a tube does. Administrators may have more.
  'json feeds': 256,
};

function tally(counts: Map<number, number>, uid: number, change: number): void {
  const count = (counts.get(uid) ?? 0) + change;
  if (count > 0) counts.set(uid, count);
  else counts.delete(uid);
}

/** Who may connect, who administers, and how many sockets each may hold. */
export class Admission {
  private readonly connectionsByUid = new Map<number, number>();
  private readonly heldByUid = { votes: new Map<number, number>(), 'json feeds': new Map<number, number>() };
  private connections = 0;
  private descriptors = 0;

  constructor(
    public settings: AccessSettings,
    private readonly ownUid: number,
    private readonly descriptorLimit: number,
  ) {}

  admit({ pid, uid, groups }: PeerCredentials): Peer {
    const { adminGid, connectGid, connectionsPerUid } = this.settings;
    const admin = uid === 0 || uid === this.ownUid || (adminGid !== undefined && groups.includes(adminGid));
    if (!admin && connectGid !== undefined && !groups.includes(connectGid)) {
      throw new RpcError(ErrorCode.permissionDenied, `only members of group ${connectGid} may connect`);
    }
    const held = this.connectionsByUid.get(uid) ?? 0;
    if (!admin && held >= connectionsPerUid) {
      throw new RpcError(ErrorCode.limitExceeded, `uid ${uid} has ${connectionsPerUid} connections already`);
    }
    if (this.connections >= MAX_CONNECTIONS - (admin ? 0 : ADMINISTRATORS_DESCRIPTORS)) {
      throw new RpcError(ErrorCode.limitExceeded, `the daemon has ${this.connections} connections already`);
    }
    const peer = { pid, uid, admin };
    this.takeDescriptor(peer);
    tally(this.connectionsByUid, uid, 1);
    this.connections++;
    return peer;
  }

  release({ uid }: Peer): void {
    tally(this.connectionsByUid, uid, -1);
    this.connections--;
    this.returnDescriptor();
  }

  /** Takes one of the user's share. Returns what gives it back. */
  take(what: keyof typeof MAX_PER_UID, { uid, admin }: Peer): () => void {
    const held = this.heldByUid[what];
    if ((held.get(uid) ?? 0) >= MAX_PER_UID[what] && !(admin && what === 'json feeds')) {
      throw new RpcError(ErrorCode.limitExceeded, `uid ${uid} has ${MAX_PER_UID[what]} ${what} already`);
    }
    tally(held, uid, 1);
    return (): void => tally(held, uid, -1);
  }

  takeDescriptor({ admin }: Peer): void {
    const keptBack =
      Math.min(OWN_DESCRIPTORS, this.descriptorLimit / 2) + (admin ? 0 : ADMINISTRATORS_DESCRIPTORS);
    if (this.descriptors >= this.descriptorLimit - keptBack) {
      const cause = `the daemon is out of descriptors (its limit is ${this.descriptorLimit})`;
      throw new RpcError(ErrorCode.limitExceeded, cause);
    }
    this.descriptors++;
  }

  returnDescriptor(): void {
    this.descriptors--;
  }
}
