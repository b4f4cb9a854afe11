// Which Node the service runs on.
import { constants, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { Failure } from '../../base/failure.js';
import { changeableByUsers } from './root-only.js';

/** Makes a Node print the shared libraries that it has loaded, one a line. */
export const LIST_LIBRARIES = ['-p', 'process.report.getReport().sharedObjects.join("\\n")'];

/**
 * Whether the unit may name this Node where it lies: outside the home folders that the sandbox hides, under a name
 * that needs no quoting, open to every user, and changeable by root alone. Any other Node is copied.
 */
export function isSystemNode(path: string): boolean {
  if (!/^\/(usr|opt)\/[\w./+-]+$/.test(path)) return false;
  for (let part = path; part !== '/'; part = dirname(part)) {
    if ((statSync(part).mode & constants.S_IXOTH) === 0) return false;
  }
  return changeableByUsers(path) === undefined;
}

/** A copy of Homebrew's Node, for one, still loads its libraries from its owner's folders. */
export function requireSystemLibraries(listed: string): void {
  for (const library of listed.split('\n').filter((line) => line.startsWith('/'))) {
    const changeable = changeableByUsers(library);
    if (changeable === undefined) continue;
    throw new Failure(`this Node loads ${library}, and users other than root can change ${changeable}`);
  }
}
