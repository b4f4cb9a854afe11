// One process that does its worst within the limits. It says "ready" on standard error once its sockets are open.
//
//   node flooder.js SOCKET UID KIND SOCKETS
import { addon } from '../../dist/os/addon.js';
import { Looper, READABLE } from '../../dist/os/looper.js';
import { NO_FD, receive } from '../../dist/os/socket.js';
import { FLOODS, request } from './floods.js';

const [path, uid, kind, sockets] = process.argv.slice(2);
const [system, looper, scratch] = [addon(), new Looper(), Buffer.alloc(1 << 16)];
const { params, first = '', again = '', deaf = false, churn = false } = FLOODS[kind];
const repeated = Buffer.from(again);
process.setgroups([]);
process.setgid(Number(uid));
process.setuid(Number(uid));

function dial(text) {
  let fd = system.connectStream(path);
  for (; fd < 0; fd = system.connectStream(path)) looper.sleepUntil(looper.now() + 1e5);
  system.send(fd, Buffer.from(text), NO_FD);
  return fd;
}

/** Reads all that comes, and answers each reply or event with the repeated request. One that is thrown out comes back. */
function open(index) {
  const fd = dial((params ? request('connect', params(index)) : '') + first + again);
  let tube = NO_FD;
  const askAgain = () => repeated.length > 0 && system.send(fd, repeated, NO_FD);
  looper.watch(fd, READABLE, () => {
    const { length, fds } = receive(fd, scratch);
    tube = fds[0] ?? tube;
    if (fds.length > 0 && !deaf)
      looper.watch(tube, READABLE, () => system.read(tube, scratch) > 0 && askAgain());
    if (length > 0) return askAgain();
    for (const each of [fd, tube].filter((each) => each !== NO_FD)) {
      looper.unwatch(each);
      system.close(each);
    }
    return open(index);
  });
}

if (!churn) for (let index = 0; index < Number(sockets); index++) open(index);
console.error('ready');
for (;;) {
  if (churn) system.close(dial(request('connect', params()) + first));
  else looper.turn(-1);
}
