// Finds the daemon and makes the first request, whose reply may carry a descriptor.
import { once } from 'node:events';
import { connect, Socket } from 'node:net';
import { Failure } from '../base/failure.js';
import { addon } from '../os/addon.js';
import { check, errno } from '../os/errno.js';
import { NO_FD, receive } from '../os/socket.js';
import { socketCandidates } from '../protocol/socket-path.js';

/** No daemon answered, or it went away. */
export class ConnectionError extends Failure {
  override readonly name = 'ConnectionError';
}

interface Dialled {
  readonly socket: Socket;
  /** What was read before Node took the socket over. */
  readonly head: Buffer;
  readonly fd: number | undefined;
}

/** A daemon that accepts but says nothing for this long is stopped or hung. */
export const ANSWER_TIMEOUT_MS = 10_000;

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'no such socket',
  ECONNREFUSED: 'nothing listens there',
  EACCES: 'permission denied',
};

/** Sends `firstLine`. Node's sockets drop descriptors, so for `wantsFd` the addon reads until the reply begins. */
export async function dial(path: string | undefined, firstLine: string, wantsFd: boolean): Promise<Dialled> {
  const failures: string[] = [];
  for (const candidate of socketCandidates(path)) {
    try {
      return await (wantsFd ? dialWithAddon : dialWithNode)(candidate, `${firstLine}\n`);
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      failures.push(`${candidate} (${CAUSES[code ?? ''] ?? message})`);
    }
  }
  throw new ConnectionError(
    `cannot reach the daemon at ${failures.join(' or ')}; start it with: vsyncd serve`,
  );
}

async function dialWithNode(path: string, line: string): Promise<Dialled> {
  const socket = connect({ path });
  await once(socket, 'connect');
  socket.write(line);
  return { socket, head: Buffer.alloc(0), fd: undefined };
}

async function dialWithAddon(path: string, line: string): Promise<Dialled> {
  const socketFd = check(addon().connectStream(path), 'connect');
  try {
    // A failure is left to the read, which may yet find the reason for it.
    addon().send(socketFd, Buffer.from(line), NO_FD);
    const { head, fd } = await readHead(socketFd);
    return { socket: new Socket({ fd: socketFd, readable: true, writable: true }), head, fd };
  } catch (error) {
    addon().close(socketFd);
    throw error;
  }
}

function readHead(socketFd: number): Promise<{ head: Buffer; fd: number | undefined }> {
  return new Promise((resolve, reject) => {
    const timeout = setTimeout(() => {
      watcher.close();
      reject(new Error('it does not answer'));
    }, ANSWER_TIMEOUT_MS);
    const watcher = new (addon().Watcher)(socketFd, () => {
      const buffer = Buffer.alloc(4096);
      const { length, fds } = receive(socketFd, buffer);
      if (length === -errno.EAGAIN) return;
      watcher.close();
      clearTimeout(timeout);
      if (length > 0) resolve({ head: buffer.subarray(0, length), fd: fds[0] });
      else reject(new Error('it closed the connection'));
    });
  });
}
