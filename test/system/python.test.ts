import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inCheckout, scratchFolder, startDaemon } from '../support/daemon.js';

function shellIn(folder, env = {}) {
  const all = { ...process.env, CHECKOUT: inCheckout(''), PYTHONDONTWRITEBYTECODE: '1', ...env };
  return (command) => execSync(`${command} 2>&1`, { cwd: folder, env: all, encoding: 'utf8' });
}

test("pip installs it offline, and the manual's first example runs once the C library is there", async () => {
  const { folder, socket } = await startDaemon({ args: ['--hz', '50'] });
  const [, example] = /```python\n(.*?)```/s.exec(readFileSync(inCheckout('docs/c-library.md'), 'utf8'));
  const draw = 'def draw(time_ns):\n  print(time_ns % 20_000_000)\n  raise SystemExit\n';
  const sh = shellIn(folder, { VSYNCD_SOCKET: socket, EXAMPLE: draw + example });
  sh('/usr/bin/python3 -m venv --without-pip --system-site-packages env');
  // By way of the source archive, so that it is seen to be complete.
  sh(`PYTHONPATH="$CHECKOUT/python" env/bin/python -c 'import build_backend as b; b.build_sdist(".")'`);
  const { version } = JSON.parse(readFileSync(inCheckout('package.json'), 'utf8'));
  expect(sh('env/bin/python -m pip install --no-index vsyncd-*.tar.gz')).toContain(
    `installed vsyncd-${version}`,
  );
  expect(sh('env/bin/python -m pip show --files vsyncd')).toContain('vsyncd/py.typed');

  sh('make -C "$CHECKOUT/libvsyncd" install PREFIX="$PWD" BUILD="$PWD/objects"');
  expect(sh('LD_LIBRARY_PATH=lib env/bin/python -c "$EXAMPLE"')).toBe('0\n');

  sh('env/bin/python -m pip install --no-index --editable "$CHECKOUT/python"');
  expect(sh('env/bin/python -c "import vsyncd; print(vsyncd.__file__)"')).toContain(inCheckout('python'));
});

test('it passes flake8 and mypy --strict', () => {
  const sh = shellIn(inCheckout('python'), { MYPY_CACHE_DIR: scratchFolder() });
  expect(sh('/usr/bin/python3 -m flake8 . ../examples ../test || true')).toBe('');
  expect(sh('/usr/bin/python3 -m mypy . ../examples/client.py || true')).toMatch(/^Success/);
});
