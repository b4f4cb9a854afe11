// The KMS compositor runs in test/kms, and frames.c in test/system.
import { expect, test } from 'vitest';
import { inCheckout, startDaemon, startProcess } from '../support/daemon.js';

async function run(program, example, argument) {
  const { socket } = await startDaemon({ args: ['--hz', '50'] });
  const { output, exited } = startProcess([program, inCheckout(`examples/${example}`), argument], {
    env: { VSYNCD_SOCKET: socket },
  });
  expect([await exited, output.stderr]).toEqual([0, '']);
  return output.stdout;
}

test('the animation loop moves its dot, and ends by itself', async () => {
  const printed = await run(process.execPath, 'animation-frame.js', '1');
  expect(new Set(printed.match(/\[.*?\]/g)).size).toBeGreaterThan(5);
  expect(Number(/([\d.]+) a second\n$/.exec(printed)[1])).toBeLessThanOrEqual(50.01);
});

test('the Python client reads vsyncs by the bare protocol', async () => {
  const times = [...(await run('python3', 'client.py', '5')).matchAll(/^vsync \d+ at (\d+) ns/gm)];
  expect(times.map(([, timeNs]) => BigInt(timeNs) % 20_000_000n)).toEqual([0n, 0n, 0n, 0n, 0n]);
});

test('the frame loop is woken at most 3 ms and a lead before its deadline', async () => {
  const spares = [...(await run(process.execPath, 'frames.js', '5')).matchAll(/: (\S+) ms to spare/g)];
  expect(spares.map(([, ms]) => Number(ms) <= 3.5)).toEqual([true, true, true, true, true]);
});

test.each(['/nonexistent/card0', '/dev/null'])(
  'the KMS compositor fails with one line on %s',
  async (device) => {
    const example = inCheckout('examples/kms-compositor/main.js');
    const { output, exited } = startProcess([process.execPath, example, '--device', device]);
    expect([await exited, output.stderr]).toEqual([1, expect.stringMatching(/^kms-compositor: .+\n$/)]);
  },
);
