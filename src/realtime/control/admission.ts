import { tally } from '../../base/tally.js';
import type { Clock } from '../../base/time-keeper.js';
import { TaskGroup } from '../../base/work-queue.js';
import type { AccessSettings } from '../../config/settings.js';
import type { Peer } from '../../core/scheduler/client.js';
import type { PeerCredentials } from '../../os/addon.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import { EventBudget } from './event-budget.js';

/** Kept back for displays, HTTP and Node itself. */
const OWN_DESCRIPTORS = 128;
/** Bounds the daemon's memory where descriptors do not. */
const MAX_CONNECTIONS = 32_768;
/** Of the connections and of the descriptors, so that an administrator can always come and look. */
const KEPT_FOR_ADMINISTRATORS = 16;
/** An ordinary user may hold this many times what is still free, so that some is always left for the next. */
const MAX_HELD_PER_FREE = 8;

/** What one user holds. It lasts for as long as the user has a connection. */
export class Account {
  connections = 0;
  descriptors = 0;
  /** Replies and notifications that its sockets have not taken yet. */
  readonly unread = { waitingBytes: 0 };
  readonly processes = new Map<number, { readonly tasks: TaskGroup; connections: number }>();
  readonly tasks = new TaskGroup();
  private readonly held = new Map<string, number>();

  constructor(
    private readonly uid: number,
    readonly events: EventBudget,
  ) {}

  /** Takes one of something that each user has a limited number of. Returns what gives it back. */
  take(what: string, limit: number): () => void {
    if ((this.held.get(what) ?? 0) >= limit)
      throw limitExceeded(`uid ${this.uid} has ${limit} ${what} already`);
    tally(this.held, what, 1);
    return (): void => void tally(this.held, what, -1);
  }
}

/** A connection that was let in. */
export interface Admitted {
  readonly peer: Peer;
  readonly account: Account;
  /** Its process's share of the work queue, which is part of its user's. */
  readonly tasks: TaskGroup;
  /** Counts one more descriptor against its user. Returns what gives it back. */
  takeDescriptor(): () => void;
  release(): void;
}

/** Who may connect, who administers, and how many sockets each may hold. */
export class Admission {
  private readonly accounts = new Map<number, Account>();
  private connections = 0;
  private descriptors = 0;

  constructor(
    private readonly clock: Clock,
    public settings: AccessSettings,
    private readonly ownUid: number,
    private readonly descriptorLimit: number,
  ) {}

  connectionsOfProcess({ uid, pid }: PeerCredentials): number {
    return this.accounts.get(uid)?.processes.get(pid)?.connections ?? 0;
  }

  admit(credentials: PeerCredentials): Admitted {
    const peer = this.identify(credentials);
    const { pid, uid, admin } = peer;
    const account =
      this.accounts.get(uid) ??
      new Account(uid, new EventBudget(this.clock, () => this.settings.eventsPerUid));
    if (!admin && account.connections >= this.settings.connectionsPerUid) {
      throw limitExceeded(`uid ${uid} has ${this.settings.connectionsPerUid} connections already`);
    }
    if (!hasRoom(peer, account.connections, MAX_CONNECTIONS - this.connections)) {
      throw limitExceeded(`the daemon has ${this.connections} connections already`);
    }
    const takeDescriptor = (): (() => void) => this.takeDescriptor(peer, account);
    const returnDescriptor = takeDescriptor();
    const process = account.processes.get(pid) ?? { tasks: new TaskGroup(account.tasks), connections: 0 };
    this.accounts.set(uid, account);
    account.processes.set(pid, process);
    this.connections++;
    account.connections++;
    process.connections++;
    const release = (): void => {
      returnDescriptor();
      this.connections--;
      if (--account.connections === 0) this.accounts.delete(uid);
      if (--process.connections === 0) account.processes.delete(pid);
    };
    return { peer, account, tasks: process.tasks, takeDescriptor, release };
  }

  private identify({ pid, uid, groups }: PeerCredentials): Peer {
    const { adminGid, connectGid } = this.settings;
    const admin = uid === 0 || uid === this.ownUid || (adminGid !== undefined && groups.includes(adminGid));
    if (!admin && connectGid !== undefined && !groups.includes(connectGid)) {
      throw new RpcError(ErrorCode.permissionDenied, `only members of group ${connectGid} may connect`);
    }
    return { pid, uid, admin };
  }

  private takeDescriptor(peer: Peer, account: Account): () => void {
    const forClients = this.descriptorLimit - Math.min(OWN_DESCRIPTORS, this.descriptorLimit / 2);
    if (!hasRoom(peer, account.descriptors, forClients - this.descriptors)) {
      throw limitExceeded(
        `the daemon is out of descriptors for uid ${peer.uid} (its limit is ${this.descriptorLimit})`,
      );
    }
    this.descriptors++;
    account.descriptors++;
    return (): void => {
      this.descriptors--;
      account.descriptors--;
    };
  }
}

/** Whether the peer may take one more from a pool that all users share. */
function hasRoom({ admin }: Peer, held: number, free: number): boolean {
  return admin ? free > 0 : held < MAX_HELD_PER_FREE * (free - KEPT_FOR_ADMINISTRATORS);
}

function limitExceeded(message: string): RpcError {
  return new RpcError(ErrorCode.limitExceeded, message);
}
