import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { Failure } from '../../../base/failure.js';

export const CARD_FOLDER = '/dev/dri';
const DRM_MAJOR = 226;

/** A card's device file. All this is learned without opening it. */
export interface CardNode {
  readonly path: string;
  /** Differs between a card and one that later takes its path. */
  readonly inode: number;
  readonly gid: number;
  readonly sysfsPath: string;
}

/** The paths of all cards, or just `device`. Throws `Failure` if there is none. */
export function cardPaths(device: string | undefined): string[] {
  if (device !== undefined) return [device];
  if (!existsSync(CARD_FOLDER)) {
    throw new Failure(`there is no ${CARD_FOLDER}: no graphics driver is loaded, or a container hides it`);
  }
  const names = readdirSync(CARD_FOLDER).filter((name) => /^card\d+$/.test(name));
  if (names.length === 0) throw new Failure(`${CARD_FOLDER} holds no card: no display driver is loaded`);
  return names
    .sort((a, b) => a.length - b.length || (a < b ? -1 : 1))
    .map((name) => `${CARD_FOLDER}/${name}`);
}

/** Throws `Failure` unless `path` is a card, or a link to one. */
export function findCardNode(path: string): CardNode {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new Failure(`${path} does not exist`);
  const major = (stats.rdev >>> 8) & 0xfff;
  const minor = (stats.rdev & 0xff) | ((stats.rdev >>> 12) & 0xfff00);
  if (!stats.isCharacterDevice() || major !== DRM_MAJOR) {
    throw new Failure(`${path} is not a DRM device; name a card, such as ${CARD_FOLDER}/card0`);
  }
  if (basename(realpathSync(path)).startsWith('renderD')) {
    throw new Failure(
      `${path} is a render node, which has no displays; name a card, such as ${CARD_FOLDER}/card0`,
    );
  }
  return { path, inode: stats.ino, gid: stats.gid, sysfsPath: `/sys/dev/char/${major}:${minor}` };
}
