import { readdirSync, readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { startDaemon, until } from '../support/daemon.js';
import { rawClient } from '../support/raw-client.js';
import { steps } from '../support/series.js';

const PERIOD_NS = 1e9 / 30;
/** A request that is sent this long before the next wake-up must get that frame. */
const IN_TIME_NS = 10e6;
/** Even a real-time thread is held up now and then on a busy virtual machine. */
const MAX_LOST_SHARE = 0.03;

export const request = (method, params, id = 1) =>
  `${JSON.stringify({ jsonrpc: '2.0', id, method, params })}\n`;

/** Returns, for each event, whether the request after it went out in time. If not, the test's process was too busy. */
function askForEachFrame(client) {
  const askedInTime = [];
  const ask = () => client.socket.write('{"jsonrpc":"2.0","method":"requestNextVsync"}\n');
  client.socket.on('data', () => {
    const event = client.notified('vsync')[askedInTime.length];
    if (event === undefined) return;
    ask();
    askedInTime.push(Number(process.hrtime.bigint() - BigInt(event.timestampNs)) < PERIOD_NS - IN_TIME_NS);
  });
  ask();
  return askedInTime;
}

/** A real daemon, with a healthy client that asks for each frame, and must get them whatever the test does. */
export async function startWitnessed(options = {}) {
  const daemon = await startDaemon({ ...options, args: ['--hz', '30', ...(options.args ?? [])] });
  const witness = await rawClient(daemon.socket);
  await witness.call('connect', { name: 'witness' });
  const askedInTime = askForEachFrame(witness);
  await witness.next('vsync');
  const { pid } = daemon.child;
  const descriptors = () => readdirSync(`/proc/${pid}/fd`).length;
  const descriptorsAtRest = descriptors();
  return {
    ...daemon,
    witness,
    async expectFramesKept() {
      await witness.next('vsync', 15);
      const gaps = steps(witness.notified('vsync'), 'count');
      expect(Math.min(...gaps)).toBe(1);
      const owed = gaps.filter((_, index) => askedInTime[index]);
      expect(owed.length).toBeGreaterThan(gaps.length / 4);
      expect(owed.filter((gap) => gap > 1).length).toBeLessThanOrEqual(
        Math.ceil(MAX_LOST_SHARE * owed.length),
      );
    },
    allReleased: () =>
      until(
        async () =>
          descriptors() <= descriptorsAtRest && (await witness.call('status')).connections.length === 1,
      ),
    /** The share of a core that the timing thread takes meanwhile. */
    async timingLoadDuring(action) {
      const read = (thread, name) => readFileSync(`/proc/${pid}/task/${thread}/${name}`, 'utf8');
      const thread = readdirSync(`/proc/${pid}/task`).find(
        (each) => read(each, 'comm') === 'vsyncd-timing\n',
      );
      const cpuMs = () => Number.parseInt(read(thread, 'schedstat'), 10) / 1e6;
      const [beforeCpuMs, beforeMs] = [cpuMs(), performance.now()];
      await action();
      return (cpuMs() - beforeCpuMs) / (performance.now() - beforeMs);
    },
  };
}
