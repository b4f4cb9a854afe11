// Goes to the daemon as a client would: finds its socket, takes some frames, and asks for its status.
import { spawnSync } from 'node:child_process';
import { accessSync, constants, existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../../base/failure.js';
import { VERSION } from '../../base/version.js';
import { Controller } from '../../client/controller.js';
import { DisplayEventReceiver } from '../../client/display-event-receiver.js';
import type { Settings } from '../../config/settings.js';
import { monotonicNs } from '../../os/alarm.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import { otherUsersSockets, socketCandidates } from '../../protocol/socket-path.js';
import type { Status } from '../../protocol/status.js';
import { type Finding, fine, problem } from './finding.js';
import { judgeLateness } from './scheduling.js';

/** Long enough for a display that nobody was following to lock, or to be found stalled. */
const LISTEN_MS = 1500;
/** The first events wait for this process to compile its code, which is no fault of the daemon's. */
const WARM_UP_EVENTS = 5;
const START_FIX = 'start one with "vsyncd serve", or install the service with "sudo vsyncd service install"';

export interface Daemon {
  readonly socket: string;
  readonly status: Status;
}

export async function visitDaemon(
  given: string | undefined,
  settings: Settings,
): Promise<{ findings: Finding[]; daemon?: Daemon }> {
  const findings: Finding[] = [];
  const named = given || process.env.VSYNCD_SOCKET;
  const paths = socketCandidates(named || settings.start.socket);
  // The service's socket unit outranks the key in the file.
  for (const socket of new Set([...paths, ...socketCandidates(given)])) {
    try {
      accessSync(socket, constants.W_OK);
      const controller = await Controller.connect({ socket });
      try {
        const delivery = await checkDelivery(socket);
        const status = await controller.status();
        return { findings: [greeting(socket, status), delivery], daemon: { socket, status } };
      } finally {
        controller.close();
      }
    } catch (error) {
      findings.push(explainSocket(socket, error as NodeJS.ErrnoException));
    }
  }
  return { findings: named ? findings : [...findings, ...pointToOtherUsers()] };
}

function pointToOtherUsers(): Finding[] {
  return otherUsersSockets().map(({ uid, path }) =>
    problem('socket', 'note', `user ${uid} has a socket at ${path}`, `try "vsyncd doctor --socket ${path}"`),
  );
}

function greeting(socket: string, { version, pid }: Status): Finding {
  const message = `vsyncd ${version} (pid ${pid}) answers at ${socket}`;
  if (version === VERSION) return fine('socket', message);
  const fix = 'upgrade the service with "sudo vsyncd service install", or restart the daemon';
  return problem('socket', 'note', `${message}, but this command is ${VERSION}`, fix);
}

async function checkDelivery(socket: string): Promise<Finding> {
  const receiver = await DisplayEventReceiver.connect({ socket, name: 'vsyncd doctor', reconnect: false });
  const latenessNs: number[] = [];
  receiver.on('vsync', ({ timestampNs }) => latenessNs.push(monotonicNs() - Number(timestampNs)));
  receiver.setVsyncRate(1);
  await sleep(LISTEN_MS);
  receiver.close();
  if (latenessNs.length === 0) {
    const fix =
      'see the "display" finding below; with omit_vsync_when_off, a display that is off sends no events';
    return problem('delivery', 'warning', `no event came in ${LISTEN_MS / 1000} s`, fix);
  }
  const settled = latenessNs.length > WARM_UP_EVENTS ? latenessNs.slice(WARM_UP_EVENTS) : latenessNs;
  const fix =
    'if the daemon has real-time priority, the client is waiting for a core: lighten the load, or raise its priority with chrt';
  return judgeLateness('delivery', 'events to an ordinary client', settled, 'warning', fix);
}

function explainSocket(socket: string, error: NodeJS.ErrnoException): Finding {
  if (error instanceof RpcError) return explainRefusal(socket, error);
  if (error.code === 'ENOENT')
    return problem('socket', 'warning', `no daemon is running at ${socket}`, START_FIX);
  if (error.code === 'EACCES') {
    const fix = `"namei -l ${socket}" shows which folder or mode is in the way`;
    return problem('socket', 'failure', `this user may not open ${socket}`, fix);
  }
  if (!(error instanceof Failure) && error.code === undefined) throw error;
  if (error.message.includes('nothing listens there') && existsSync(socket)) {
    return problem('socket', 'warning', `nothing listens at ${socket}: its daemon was killed`, START_FIX);
  }
  const fix = 'check the path; for the service, "journalctl -u vsyncd" says why it hangs or does not start';
  return problem('socket', 'failure', `${socket}: ${error.message}`, fix);
}

function explainRefusal(socket: string, { code, message }: RpcError): Finding {
  const refused = `the daemon at ${socket} refuses this user: ${message}`;
  if (code !== ErrorCode.permissionDenied) {
    const fix = 'close some clients, or raise access.connections_per_uid or the limit on descriptors';
    return problem('socket', 'failure', refused, fix);
  }
  const named = /group (\S+)/.exec(message)?.[1] ?? 'GROUP';
  const group =
    spawnSync('getent', ['group', '--', named], { encoding: 'utf8' }).stdout?.split(':')[0] || named;
  return problem('socket', 'failure', refused, `sudo usermod -aG ${group} $USER, and log in again`);
}
