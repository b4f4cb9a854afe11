import { accessSync, chmodSync, constants, lstatSync, mkdirSync, unlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { Failure } from '../base/failure.js';
import { addon } from '../os/addon.js';
import { check, errno } from '../os/errno.js';
import { isInPrivateFolder, SYSTEM_SOCKET, userSocket } from '../protocol/socket-path.js';

export interface ListeningSocket {
  readonly fd: number;
  readonly path: string;
  /** Removes the socket's file, if it is still ours. */
  release(): void;
}

/** Listens at the path, or at the default one. A stale socket is replaced; a live daemon's is not. */
export function claimSocket(given: string | undefined): ListeningSocket {
  const path = given ?? defaultPath();
  mkdirSync(dirname(path), { recursive: true });
  let fd = addon().listen(path);
  if (fd === -errno.EADDRINUSE) {
    removeStale(path);
    fd = addon().listen(path);
  }
  check(fd, `cannot listen at ${path}`);
  // Who may connect is decided for each peer by its credentials, and by the folder.
  chmodSync(path, 0o666);
  const { ino } = lstatSync(path);
  const release = (): void => {
    if (lstatSync(path, { throwIfNoEntry: false })?.ino === ino) unlinkSync(path);
  };
  return { fd, path, release };
}

function defaultPath(): string {
  try {
    mkdirSync(dirname(SYSTEM_SOCKET), { recursive: true });
    accessSync(dirname(SYSTEM_SOCKET), constants.W_OK);
    return SYSTEM_SOCKET;
  } catch {
    const path = userSocket();
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    if (isInPrivateFolder(path)) return path;
    throw new Failure(`${dirname(path)} is not a private folder of this user; remove it, or pass --socket`);
  }
}

function removeStale(path: string): void {
  if (!lstatSync(path).isSocket())
    throw new Failure(`${path} exists and is not a socket; pass another --socket`);
  const probe = addon().connectStream(path);
  if (probe >= 0) addon().close(probe);
  if (probe >= 0 || probe === -errno.EAGAIN) {
    throw new Failure(`another daemon is already listening at ${path}; stop it, or pass another --socket`);
  }
  if (probe !== -errno.ECONNREFUSED) check(probe, `cannot tell whether ${path} is in use`);
  unlinkSync(path);
}
