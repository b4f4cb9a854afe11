// The service manager's protocols: sd_listen_fds(3), sd_notify(3) and sd_watchdog_enabled(3).
import { fstatSync, readFileSync } from 'node:fs';
import { Failure } from '../base/failure.js';
import { addon } from '../os/addon.js';
import { check, errno } from '../os/errno.js';
import { NO_FD } from '../os/socket.js';
import type { ListeningSocket } from './listening-socket.js';

const FIRST_PASSED_FD = 3;
/** The flags and type of a listening stream socket, as /proc/net/unix shows them. */
const LISTENING_STREAM = '00010000 0001';
/** At boot systemd's queue can be full, and a lost READY=1 would have us killed. */
const NOTIFY_RETRY_MS = 50;
/** Keeps a very long watchdog within what `setInterval` can count. */
const MAX_FEED_MS = 3_600_000;

/** The listening socket that systemd passed, if it did. It stays systemd's, and so outlives us. */
export function activatedSocket(): ListeningSocket | undefined {
  const { LISTEN_PID, LISTEN_FDS } = process.env;
  if (Number(LISTEN_PID) !== process.pid || !(Number(LISTEN_FDS) > 0)) return undefined;
  const passed = fstatSync(FIRST_PASSED_FD);
  const { kind = LISTENING_STREAM, path } = describeUnixSocket(passed.ino);
  if (LISTEN_FDS !== '1' || !passed.isSocket() || kind !== LISTENING_STREAM) {
    throw new Failure(
      'socket activation must pass one listening socket: give the unit a single ListenStream= path, and no Accept=',
    );
  }
  check(addon().setNonBlocking(FIRST_PASSED_FD), 'cannot use the socket from systemd');
  return { fd: FIRST_PASSED_FD, path: path ?? 'the socket from systemd', release: (): void => undefined };
}

/** Knows nothing of a socket from another network namespace, or where /proc is hidden. */
function describeUnixSocket(inode: number): { kind?: string; path?: string } {
  try {
    const row = new RegExp(`^\\S+ \\S+ \\S+ (?<kind>\\S+ \\S+) \\S+ +${inode}(?: (?<path>.+))?$`, 'm');
    return row.exec(readFileSync('/proc/self/net/unix', 'utf8'))?.groups ?? {};
  } catch {
    return {};
  }
}

/** Kept open, so that running out of descriptors does not starve the watchdog. */
let notifyFd = NO_FD;
/** Oldest first. A set, so that it stays small however long systemd does not read. */
const unsent = new Set<string>();
let retry: NodeJS.Timeout | undefined;

/** Does nothing outside a Type=notify service. */
export function notifySystemd(...assignments: readonly string[]): void {
  const path = process.env.NOTIFY_SOCKET;
  if (!path) return;
  const message = assignments.join('\n');
  unsent.delete(message);
  unsent.add(message);
  sendUnsent(path);
}

function sendUnsent(path: string): void {
  clearTimeout(retry);
  for (const message of unsent) {
    if (send(path, Buffer.from(message)) === -errno.EAGAIN) {
      retry = setTimeout(sendUnsent, NOTIFY_RETRY_MS, path).unref();
      return;
    }
    unsent.delete(message);
  }
}

function send(path: string, message: Buffer): number {
  if (notifyFd >= 0) {
    const result = addon().send(notifyFd, message, NO_FD);
    if (result >= 0 || result === -errno.EAGAIN) return result;
    // systemd may have a new socket after it has re-executed itself.
    addon().close(notifyFd);
  }
  notifyFd = addon().connectDatagram(path);
  return notifyFd < 0 ? notifyFd : addon().send(notifyFd, message, NO_FD);
}

/** Feeds the watchdog, if there is one, each time that `checkAlive` resolves. */
export function feedWatchdog(checkAlive: () => Promise<unknown>, onMissed: (error: Error) => void): void {
  const { WATCHDOG_USEC, WATCHDOG_PID } = process.env;
  const timeoutMs = Number(WATCHDOG_USEC) / 1000;
  if (!(timeoutMs > 0) || (WATCHDOG_PID !== undefined && Number(WATCHDOG_PID) !== process.pid)) return;
  const feed = (): void => void checkAlive().then(() => notifySystemd('WATCHDOG=1'), onMissed);
  // A third, so that one missed check is not yet fatal.
  setInterval(feed, Math.min(timeoutMs / 3, MAX_FEED_MS)).unref();
}
