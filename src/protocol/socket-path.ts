// Where the control socket is. docs/reference/protocol.md has the search order.
import { accessSync, constants, lstatSync, readdirSync, type Stats } from 'node:fs';
import { dirname, join } from 'node:path';

export const SYSTEM_SOCKET = '/run/vsyncd/vsyncd.sock';

const runtimeSocket = (folder: string): string => join(folder, 'vsyncd', 'vsyncd.sock');
const tmpSocket = (uid: number | undefined): string => `/tmp/vsyncd-${uid}/vsyncd.sock`;

/** For a daemon that cannot write to /run. */
export function userSocket(): string {
  const runtime = process.env.XDG_RUNTIME_DIR;
  return runtime && !isForbidden(runtime) ? runtimeSocket(runtime) : tmpSocket(process.geteuid?.());
}

/** Anyone can make a folder in /tmp, and with it pose as our daemon. */
export function isInPrivateFolder(path: string, uid = process.geteuid?.()): boolean {
  const folder = statIfVisible(dirname(path));
  return folder?.isDirectory() === true && folder.uid === uid && (folder.mode & 0o077) === 0;
}

/** Where a client looks, in order. */
export function socketCandidates(given: string | undefined): string[] {
  const named = given || process.env.VSYNCD_SOCKET;
  if (named) return [named];
  const own = new Set([userSocket(), tmpSocket(process.geteuid?.())]);
  return [SYSTEM_SOCKET, ...[...own].filter((path) => isInPrivateFolder(path))];
}

/** The sockets of daemons that other users run. They lie in private folders, so only root finds any. */
export function otherUsersSockets(): { uid: number; path: string }[] {
  return [
    ...uidsIn('/run/user', /^(\d+)$/).map((uid) => ({ uid, path: runtimeSocket(`/run/user/${uid}`) })),
    ...uidsIn('/tmp', /^vsyncd-(\d+)$/).map((uid) => ({ uid, path: tmpSocket(uid) })),
  ].filter(
    ({ uid, path }) =>
      uid !== process.geteuid?.() && isInPrivateFolder(path, uid) && statIfVisible(path)?.isSocket(),
  );
}

/** After `su`, XDG_RUNTIME_DIR may still name the first user's folder. */
function isForbidden(folder: string): boolean {
  try {
    accessSync(`${folder}/`, constants.W_OK | constants.X_OK);
    return false;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return code === 'EACCES' || code === 'ENOTDIR';
  }
}

function statIfVisible(path: string): Stats | undefined {
  try {
    return lstatSync(path);
  } catch {
    return undefined;
  }
}

function uidsIn(folder: string, pattern: RegExp): number[] {
  try {
    return readdirSync(folder).flatMap((name) => pattern.exec(name)?.slice(1).map(Number) ?? []);
  } catch {
    return [];
  }
}
