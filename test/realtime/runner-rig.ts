import { TaskGroup, WorkQueue } from '../../src/base/work-queue.js';
import { DRAWING_METHODS } from '../../src/realtime/control/methods.js';
import { RequestRunner } from '../../src/realtime/control/request-runner.js';
import { FakeClock } from '../support/fake-clock.js';

const READ_NS = 3_000;
const NS_PER_BYTE = 20;

export const line = (method, id, params) => JSON.stringify({ jsonrpc: '2.0', id, method, params });

/** Request runners and their work queue on a fake clock, with lists in place of sockets. */
export function createRunnerRig() {
  const clock = new FakeClock(100e9);
  const work = new WorkQueue(clock);
  const rig = {
    clock,
    work,
    busyNs: 0,
    spend(ns) {
      rig.busyNs += ns;
      clock.sleep(ns);
    },
    run(ms) {
      for (const endNs = clock.now() + ms * 1e6; clock.now() < endNs; ) {
        clock.advance(work.runnable ? 0 : 50_000);
        if (work.runnable) work.runSlice();
      }
    },
    open({ invoke, group = new TaskGroup(), isClient = true, onReply = () => {} }) {
      const input = [];
      const socket = {
        state: 'open',
        overflowing: false,
        replies: [],
        get hasInput() {
          return input.length > 0;
        },
        readLine() {
          rig.spend(READ_NS + NS_PER_BYTE * (input[0]?.length ?? 0));
          return input.shift();
        },
        flush() {},
        close: (refusal) => Object.assign(socket, { state: 'closed', refusal }),
        send(...lines) {
          input.push(...lines.map((text) => Buffer.from(text)));
          socket.runner.wake();
        },
      };
      socket.runner = new RequestRunner(clock, work, group, socket, {
        isClient,
        belongsToDrawing: (method) => DRAWING_METHODS.has(method),
        invoke,
        onReply: (bytes) => bytes && socket.replies.push(String(bytes)) && onReply(),
        onIdle() {},
      });
      return socket;
    },
  };
  return rig;
}
