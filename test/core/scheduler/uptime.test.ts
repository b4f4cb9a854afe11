import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { CLI, startDaemon, startProcess } from '../../support/daemon.js';

const DAYS = 3000n;
/** A time namespace gives a real CLOCK_MONOTONIC that old. Some systems forbid making one. */
const OLD_MACHINE = [
  'unshare',
  '--map-root-user',
  '--time',
  `--monotonic=${DAYS * 86_400n}`,
  '--fork',
  '--kill-child',
];
const canAge = spawnSync(OLD_MACHINE[0], [...OLD_MACHINE.slice(1), 'true']).status === 0;

test.runIf(canAge).each(['tube', 'json', 'direct'])(
  'at 3,000 days of uptime, %s events lie within 100 ns of the grid',
  async (transport) => {
    const { socket } = await startDaemon({ wrapper: OLD_MACHINE, args: ['--hz', '60'] });
    const watch = [
      process.execPath,
      CLI,
      'watch',
      '--json',
      '--count',
      '40',
      '--transport',
      transport,
      '--socket',
      socket,
    ];
    const { output, exited } = startProcess([...OLD_MACHINE, ...watch]);
    expect(await exited).toBe(0);
    const events = output.stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(events).toHaveLength(40);
    expect(BigInt(events[0].timestampNs)).toBeGreaterThan(DAYS * 86_400_000_000_000n);
    for (const { count, expectedPresentNs } of events) {
      const sinceFirstNs = Number(BigInt(expectedPresentNs) - BigInt(events[0].expectedPresentNs));
      expect(Math.abs(sinceFirstNs - ((count - events[0].count) * 1e9) / 60)).toBeLessThan(100);
    }
  },
);
