// Finds the daemon and makes the first request, whose reply may carry a descriptor.
import { once } from 'node:events';
import { connect, Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { addon, type Watcher } from '../os/addon.js';
import { check, errno } from '../os/errno.js';
import { NO_FD, receive } from '../os/socket.js';
import { otherUsersSockets, SYSTEM_SOCKET, socketCandidates } from '../protocol/socket-path.js';
import { ConnectionError } from './errors.js';
import { CONNECT_TIMEOUT_MS, withTimeout } from './timeout.js';

export interface DialOptions {
  /** The reply carries a descriptor. Node's sockets drop those, so the addon reads until the reply begins. */
  readonly wantsFd?: boolean;
  /** Neither the attempt nor the socket keeps the process alive. */
  readonly unref?: boolean;
}

interface Dialled {
  readonly socket: Socket;
  /** What was read before Node took the socket over. */
  readonly head: Buffer;
  /** To be closed with the addon's `closeOwned`. */
  readonly fd: number | undefined;
}

const BUSY_RETRY_MS = 50;

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'no such socket',
  ECONNREFUSED: 'nothing listens there',
  EACCES: 'permission denied',
  EAGAIN: 'it accepts no connections',
};

/** Connects to the first socket that takes the call, and sends `firstLine`. */
export async function dial(
  path: string | undefined,
  firstLine: string,
  options: DialOptions,
): Promise<Dialled> {
  const candidates = socketCandidates(path);
  const failures: string[] = [];
  for (const candidate of candidates) {
    try {
      return await dialPatiently(candidate, `${firstLine}\n`, options);
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      failures.push(`${candidate} (${CAUSES[code ?? ''] ?? message})`);
    }
  }
  const [other] = candidates.includes(SYSTEM_SOCKET) ? otherUsersSockets() : [];
  const advice = other
    ? `user ${other.uid} seems to run one, so try --socket ${other.path}`
    : 'start it with: vsyncd serve';
  throw new ConnectionError(`cannot reach the daemon at ${failures.join(' or ')}; ${advice}`);
}

/** EAGAIN means that the daemon's queue of new connections is full, which passes. */
async function dialPatiently(path: string, line: string, { wantsFd, unref }: DialOptions): Promise<Dialled> {
  const giveUpMs = performance.now() + CONNECT_TIMEOUT_MS;
  for (;;) {
    try {
      const dialled = await (wantsFd ? dialWithAddon(path, line, !unref) : dialWithNode(path, line));
      if (unref) dialled.socket.unref();
      return dialled;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN' || performance.now() > giveUpMs) throw error;
      await sleep(BUSY_RETRY_MS, undefined, { ref: !unref });
    }
  }
}

async function dialWithNode(path: string, line: string): Promise<Dialled> {
  const socket = connect({ path });
  await once(socket, 'connect');
  socket.write(line);
  return { socket, head: Buffer.alloc(0), fd: undefined };
}

async function dialWithAddon(path: string, line: string, keepAlive: boolean): Promise<Dialled> {
  const system = addon();
  const socketFd = check<number>(system.own(system.connectStream(path)), 'connect');
  try {
    // A failure is left to the read, which may yet find the reason for it.
    system.send(socketFd, Buffer.from(line), NO_FD);
    const { head, fd } = await readHead(socketFd, keepAlive);
    const socket = new Socket({ fd: socketFd, readable: true, writable: true });
    system.disown(socketFd);
    return { socket, head, fd };
  } catch (error) {
    system.closeOwned(socketFd);
    throw error;
  }
}

function readHead(socketFd: number, keepAlive: boolean): Promise<Omit<Dialled, 'socket'>> {
  const system = addon();
  let watcher: Watcher | undefined;
  const reading = new Promise<Omit<Dialled, 'socket'>>((resolve, reject) => {
    watcher = new system.Watcher(socketFd, () => {
      const buffer = Buffer.alloc(4096);
      const { length, fds } = receive(socketFd, buffer);
      const [fd] = fds.map(system.own);
      if (length > 0) resolve({ head: buffer.subarray(0, length), fd });
      else if (length !== -errno.EAGAIN) reject(new Error('it closed the connection'));
    });
    watcher.keepAlive(keepAlive);
  });
  return withTimeout(reading, CONNECT_TIMEOUT_MS).finally(() => watcher?.close());
}
