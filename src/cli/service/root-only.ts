// Whoever can change the service's program can run code as its user, with its access to the displays.
import { constants, existsSync, lstatSync, readlinkSync } from 'node:fs';
import { dirname, isAbsolute } from 'node:path';

const WRITABLE_BY_OTHERS = constants.S_IWGRP | constants.S_IWOTH;

/**
 * Returns the first file or folder on the way to `path` that someone other than root can change. A folder counts,
 * since its owner can put another file in the place of one that is root's. Parts that do not exist yet are skipped.
 */
export function changeableByUsers(path: string): string | undefined {
  const parent = dirname(path);
  const above = parent === path ? undefined : changeableByUsers(parent);
  if (above !== undefined || !existsSync(path)) return above;
  const stats = lstatSync(path);
  if (stats.isSymbolicLink()) {
    const target = readlinkSync(path);
    // Not joined, which would cancel a ".." against a folder that is itself a link.
    return changeableByUsers(isAbsolute(target) ? target : `${parent}/${target}`);
  }
  // An access control list that lets anyone write shows in the group's bits.
  return stats.uid !== 0 || (stats.mode & WRITABLE_BY_OTHERS) !== 0 ? path : undefined;
}
