// A scripted daemon, for answers that a real one gives only to another user or across a time namespace.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { Compositor, DisplayEventReceiver, RpcError } from '../../src/client/index.js';
import { scratchFolder, until } from '../support/daemon.js';
import { collectWarnings } from './attach.js';

const OVER_BUDGET = { code: -32004, message: 'uid 1000 is past its budget' };

function latestAt(nowNs) {
  const [timestampNs, deadlineNs] = [String(nowNs), String(nowNs + 10_000_000n)];
  const timeline = { vsyncId: '1', deadlineNs, expectedPresentNs: deadlineNs };
  return {
    ...timeline,
    timestampNs,
    count: 1,
    frameIntervalNs: 10e6,
    frameTimelines: [timeline],
    preferredTimelineIndex: 0,
  };
}

async function scriptedDaemon({ clockShiftNs = 0n, onRequest = () => {} }) {
  const results = {
    connect: () => ({
      transport: 'json',
      timing: { workDurationNs: null, readyDurationNs: null, overrideDivisor: 1 },
    }),
    registerCompositor: () => null,
    getLatestVsyncEventData: () => latestAt(process.hrtime.bigint() + clockShiftNs),
  };
  const daemon = { socket: join(scratchFolder(), 'socket'), connections: 0 };
  const server = createServer((socket) => {
    daemon.connections++;
    const send = (message) => socket.write(`${JSON.stringify(message)}\n`);
    createInterface({ input: socket })
      .on('error', () => {})
      .on('line', (line) => {
        const { id, method } = JSON.parse(line);
        if (method in results) send({ id, result: results[method]() });
        else if (method === 'getDisplay') send({ id, error: { code: -32601, message: 'no such method' } });
        else onRequest(id, send);
      });
  });
  await once(server.listen(daemon.socket), 'listening');
  onTestFinished(() => void server.close());
  return daemon;
}

test.each([
  ['by ending the connection', (_, send) => send({ id: null, error: OVER_BUDGET })],
  ['only in a reply, as release 0.1.0 does', (id, send) => id && send({ id, error: OVER_BUDGET })],
])('when frames are refused %s, the client hears why once, and ticks on', async (_, onRequest) => {
  const warnings = collectWarnings();
  const daemon = await scriptedDaemon({ onRequest });
  const receiver = await DisplayEventReceiver.connect({ socket: daemon.socket, transport: 'json' });
  onTestFinished(() => receiver.close());
  const [refused, ticked] = [once(receiver, 'disconnect'), once(receiver, 'vsync')];
  receiver.requestNextVsync();
  expect(await refused).toEqual([new RpcError(OVER_BUDGET.code, OVER_BUDGET.message)]);
  expect(await ticked).toMatchObject([{ synthetic: true }]);
  receiver.setVsyncRate(1);
  await until(() => daemon.connections >= 3);
  expect(warnings()).toEqual([`no frames from the daemon: ${OVER_BUDGET.message}`]);
});

test.each([
  [100_000_000_000n, /is (99|100)\.\d+ s behind the daemon's; run both in the same time namespace/],
  [-100_000_000_000n, /is (99|100)\.\d+ s ahead of the daemon's/],
])('a daemon whose clock differs by %i ns is refused', async (clockShiftNs, cause) => {
  const { socket } = await scriptedDaemon({ clockShiftNs });
  await expect(DisplayEventReceiver.connect({ socket, transport: 'json' })).rejects.toThrow(cause);
  await expect(Compositor.connect({}, { socket })).rejects.toThrow(cause);
});
