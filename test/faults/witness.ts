import { readdirSync, readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { startDaemon, until } from '../support/daemon.js';
import { rawClient } from '../support/raw-client.js';
import { steps } from '../support/series.js';

/** A noisy machine may cost the odd frame. A fault that got through would cost most. */
const MIN_SHARE = 0.8;

export const request = (method, params, id = 1) =>
  `${JSON.stringify({ jsonrpc: '2.0', id, method, params })}\n`;

/** A real daemon, with a healthy client that must keep its frames whatever the test does. */
export async function startWitnessed(options = {}) {
  const daemon = await startDaemon({ ...options, args: ['--hz', '30', ...(options.args ?? [])] });
  const witness = await rawClient(daemon.socket);
  await witness.call('connect', { name: 'witness' });
  await witness.call('setVsyncRate', { rate: 1 });
  await witness.next('vsync');
  const { pid } = daemon.child;
  const descriptors = () => readdirSync(`/proc/${pid}/fd`).length;
  // The shared page is made at its first use, and stays.
  const descriptorsAtRest = descriptors() + 1;
  return {
    ...daemon,
    witness,
    async expectFramesKept() {
      await witness.next('vsync', 15);
      const gaps = steps(witness.notified('vsync'), 'count');
      expect(Math.min(...gaps)).toBe(1);
      expect(gaps.length / gaps.reduce((sum, gap) => sum + gap)).toBeGreaterThan(MIN_SHARE);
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
