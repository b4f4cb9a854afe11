import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { compileWithLibrary } from '../libvsyncd/compile.js';
import { inCheckout, startDaemon, startProcess } from '../support/daemon.js';

const library = compileWithLibrary('libvsyncd.so.1', '-shared', '-fPIC');

test('the Python package passes client_test.py', { timeout: 120_000 }, async () => {
  const { socket } = await startDaemon({ args: ['--hz', '50'] });
  const { output, exited } = startProcess(['python3', '-B', inCheckout('test/python/client_test.py')], {
    env: { VSYNCD_SOCKET: socket, PYTHONPATH: inCheckout('python'), LD_LIBRARY_PATH: dirname(library) },
  });
  expect(await exited, output.stderr).toBe(0);
  expect(output.stderr).toMatch(/^\.+\n-+\nRan \d\d+ tests/);
});
