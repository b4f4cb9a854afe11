import { statSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { addon } from '../../../os/addon.js';
import { watchFile } from '../../../os/inotify.js';
import { readConnectors, type SysfsConnector } from '../sysfs.js';
import type { CardNode } from './card-node.js';
import { NoConnectors } from './card-problems.js';
import { type CardDescription, CardReader } from './card-reader.js';
import { CannotDropMaster, openCard } from './open-card.js';

/** Where master cannot be dropped, each try makes us master for a moment, so we try seldom. */
const MASTER_RETRY_MS = 60_000;
/** A program that opens the card may be a compositor. It gets this long to become master before we try. */
const COMPOSITOR_START_MS = 2000;

export interface CardScan {
  /** Absent until the card has had something connected. */
  readonly description?: CardDescription;
  /** Present while the card is open. It is then the receiver's to close. */
  readonly fd?: number;
  /** Absent where sysfs cannot tell what is lit. */
  readonly sysfs?: readonly SysfsConnector[];
  /** The card was let go just now, so the console may be about to light it. */
  readonly released?: boolean;
  /** Why the card cannot be used for now. */
  readonly problem?: string;
}

/**
 * Decides when one card is open, and when it is read.
 *
 * Each open risks the master race, so we open seldom. But the kernel brings the console back only when a card's
 * last descriptor closes, so we let go of one that others left without a picture. We hold on to one that is
 * blanked, or that we found dark: that same close would light it.
 *
 * Each ioctl wakes a GPU that sleeps, so while sysfs shows nothing lit, we go by sysfs and what we last read.
 */
export class CardKeeper {
  private reader: CardReader | undefined;
  private description: CardDescription | undefined;
  private fd: number | undefined;
  /** The descriptor that the timing thread was given, until we have seen it closed. */
  private sharedFd: number | undefined;
  /** Since we last let go, the card showed a picture or another program closed it. */
  private usedByOthers = false;
  private closedSinceRead = false;
  /** The connectors that `description` has a display for, less those that were unplugged since. */
  private described: readonly SysfsConnector[] = [];
  /** Absent where sysfs is hidden. */
  private sysfs: readonly SysfsConnector[] | undefined;
  /** A driver has to keep sysfs up to date itself, and this one showed nothing lit when something was. */
  private sysfsIsStale = false;
  private masterProblem: string | undefined;
  private masterRetryMs = 0;
  private stopWatching: (() => void) | undefined;

  /** `onOtherClose` hears when another program closes the card while we hold it: the console may be due. */
  constructor(
    readonly node: CardNode,
    private readonly onOtherClose: () => void,
  ) {}

  /** Without `reread`, the card is read only if sysfs has changed. After a throw the card is let go. */
  scan(reread: boolean): CardScan {
    try {
      return this.update(reread);
    } catch (error) {
      this.release();
      if (!(error instanceof CannotDropMaster)) throw error;
      this.awaitOtherMaster(error.message);
      return { problem: error.message };
    }
  }

  release(): void {
    this.stopWatching?.();
    this.stopWatching = undefined;
    if (this.fd !== undefined && this.fd !== this.sharedFd) addon().close(this.fd);
    this.fd = undefined;
  }

  private update(reread: boolean): CardScan {
    const changed = this.readSysfs();
    if (this.masterProblem !== undefined) {
      if (!this.mayBeLit || performance.now() < this.masterRetryMs) return { problem: this.masterProblem };
      this.masterProblem = undefined;
      this.release();
    }
    if (this.needsRead(reread, changed)) this.read();

    const hasPicture = this.description?.hasFramebuffer === true && (this.mayBeLit || this.hasCrtc);
    const released = this.fd !== undefined && !hasPicture && this.usedByOthers;
    if (released) {
      this.usedByOthers = false;
      this.release();
    } else if (this.fd !== undefined) {
      this.usedByOthers ||= hasPicture;
      this.sharedFd = this.fd;
    }
    return {
      description: this.fd !== undefined && this.mayBeLit ? this.description : this.describeAsDark(),
      fd: this.fd,
      sysfs: this.sysfsIsStale ? undefined : this.sysfs,
      released,
    };
  }

  /** Returns whether anything has changed. */
  private readSysfs(): boolean {
    const previous = this.sysfs;
    this.sysfs = readConnectors(this.node.sysfsPath);
    if (this.sysfs === undefined) return false;
    if (this.sysfs.length === 0) throw new NoConnectors(this.node.path);
    if (this.sysfs.some(({ lit }) => lit)) this.sysfsIsStale = false;
    const names = this.connected.map(({ name }) => name);
    this.described = this.described.filter(({ name }) => names.includes(name));
    this.reader?.forgetAllBut(names);
    return !isDeepStrictEqual(this.sysfs, previous);
  }

  private get connected(): SysfsConnector[] {
    return this.sysfs?.filter(({ connected }) => connected) ?? [];
  }

  private get mayBeLit(): boolean {
    return this.sysfs === undefined || this.sysfsIsStale || this.sysfs.some(({ lit }) => lit);
  }

  private get hasCrtc(): boolean {
    return this.sysfs?.some(({ enabled }) => enabled) === true;
  }

  private needsRead(reread: boolean, changed: boolean): boolean {
    if (this.fd === undefined) return (this.mayBeLit || this.hasNewDisplay()) && !this.isStillShared();
    if (this.mayBeLit) return reread || changed;
    // Only the card knows a new display's timings, and whether the program that left owned the blanked picture.
    return this.hasNewDisplay() || (reread && this.closedSinceRead && this.hasCrtc);
  }

  private read(): void {
    this.reader ??= new CardReader(this.node.path);
    if (this.fd === undefined) {
      this.sharedFd = undefined;
      this.fd = openCard(this.node);
      this.stopWatching = watchFile(this.node.path, 'close', () => {
        this.usedByOthers = true;
        this.closedSinceRead = true;
        this.onOtherClose();
      });
    }
    this.description = this.reader.read(this.fd);
    this.described = this.connected;
    this.closedSinceRead = false;
    if (!this.mayBeLit && this.description.connectors.some(({ active }) => active)) this.sysfsIsStale = true;
  }

  /** One that we read before its modes were probed counts as new once they are. */
  private hasNewDisplay(): boolean {
    return this.connected.some(
      ({ name, hasModes }) =>
        !this.described.some((known) => known.name === name && (known.hasModes || !hasModes)),
    );
  }

  private describeAsDark(): CardDescription | undefined {
    const connectors = this.description?.connectors
      .filter(({ name }) => this.sysfs === undefined || this.described.some((known) => known.name === name))
      .map((connector) => ({ ...connector, active: false, crtcId: undefined }));
    return this.description && connectors && { ...this.description, connectors };
  }

  /** Once a compositor is master, an open does not make us master, and there is nothing to drop. */
  private awaitOtherMaster(problem: string): void {
    this.masterProblem = problem;
    this.masterRetryMs = performance.now() + MASTER_RETRY_MS;
    this.stopWatching = watchFile(this.node.path, 'open', () => {
      this.masterRetryMs = performance.now() + COMPOSITOR_START_MS;
    });
  }

  /** To reopen before the timing thread has closed its descriptor would deny the console its turn. */
  private isStillShared(): boolean {
    if (this.sharedFd === undefined) return false;
    const stats = statSync(`/proc/self/fd/${this.sharedFd}`, { throwIfNoEntry: false });
    return stats?.isCharacterDevice() === true && stats.ino === this.node.inode;
  }
}
