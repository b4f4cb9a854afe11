import { statSync } from 'node:fs';
import { Failure } from '../../../base/failure.js';
import { addon } from '../../../os/addon.js';
import { watchCloses } from '../../../os/close-watch.js';
import {
  type CardNode,
  noCrtcProblem,
  openCard,
  readSysfsConnectors,
  type SysfsConnector,
} from './card-node.js';
import { type CardDescription, CardReader } from './card-reader.js';

export interface CardScan {
  /** Absent until the card has had something connected. */
  readonly description: CardDescription | undefined;
  /** Present while the card is open and has vblank. It is then the receiver's to close. */
  readonly fd: number | undefined;
  /** The card was let go just now, so the console may be about to light it. */
  readonly released: boolean;
}

/**
 * Decides when one card is open. Each open risks the master race, so we open seldom. But the kernel brings
 * the console back only when a card's last descriptor closes, so we let go of one that others left without
 * a picture. We hold on to one that is blanked, or that we found dark: that same close would light it.
 */
export class CardKeeper {
  private reader: CardReader | undefined;
  private description: CardDescription | undefined;
  private fd: number | undefined;
  /** The descriptor that the timing thread was given, until we have seen it closed. */
  private sharedFd: number | undefined;
  /** Since we last let go, the card showed a picture or another program closed it. */
  private usedByOthers = false;
  /** The connectors that sysfs called connected when we last read the card. */
  private describedNames: string[] = [];
  private stopWatching: (() => void) | undefined;

  /** `onOtherClose` hears when another program closes the card while we hold it: the console may be due. */
  constructor(
    readonly node: CardNode,
    private readonly onOtherClose: () => void,
  ) {}

  /** After a throw the card is let go. */
  scan(): CardScan {
    try {
      return this.read(readSysfsConnectors(this.node));
    } catch (error) {
      this.release();
      throw error;
    }
  }

  release(): void {
    this.stopWatching?.();
    this.stopWatching = undefined;
    if (this.fd !== undefined && this.fd !== this.sharedFd) addon().close(this.fd);
    this.fd = undefined;
  }

  private read(sysfs: SysfsConnector[] | undefined): CardScan {
    if (sysfs?.length === 0) throw new Failure(noCrtcProblem(this.node.path));
    const connected = sysfs?.filter((connector) => connector.connected) ?? [];
    const names = connected.map(({ name }) => name);
    // Without sysfs, only an open card can tell us when it is lit.
    const mayBeLit = sysfs === undefined || connected.some(({ enabled }) => enabled);

    if (this.fd === undefined) {
      this.describedNames = this.describedNames.filter((name) => names.includes(name));
      const hasNews = mayBeLit || names.length > this.describedNames.length;
      if (!hasNews || this.isStillShared()) return this.closedScan(false);
      this.sharedFd = undefined;
    }
    this.reader ??= new CardReader(this.node.path);
    this.fd ??= openCard(this.node);
    this.stopWatching ??= watchCloses(this.node.path, () => {
      this.usedByOthers = true;
      this.onOtherClose();
    });
    this.description = this.reader.read(this.fd);
    this.describedNames = names;

    if (this.description.hasFramebuffer) {
      this.usedByOthers = true;
    } else if (this.usedByOthers) {
      this.usedByOthers = false;
      this.release();
      return this.closedScan(true);
    }
    if (this.description.hasVblank) this.sharedFd = this.fd;
    return { description: this.description, fd: this.sharedFd, released: false };
  }

  private closedScan(released: boolean): CardScan {
    const description = this.description && {
      ...this.description,
      connectors: this.description.connectors
        .filter(({ name }) => this.describedNames.includes(name))
        .map((connector) => ({ ...connector, active: false, crtcId: undefined })),
    };
    return { description, fd: undefined, released };
  }

  /** To reopen before the timing thread has closed its descriptor would deny the console its turn. */
  private isStillShared(): boolean {
    if (this.sharedFd === undefined) return false;
    const stats = statSync(`/proc/self/fd/${this.sharedFd}`, { throwIfNoEntry: false });
    return stats?.isCharacterDevice() === true && stats.ino === this.node.inode;
  }
}
