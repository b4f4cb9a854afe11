// What only the C library has. test/client-scenarios covers its behaviour as a client, and test/python its arguments.
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, copyFileSync, mkdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { inCheckout, scratchFolder, startDaemon, startProcess, until } from '../support/daemon.js';
import { compileWithLibrary } from './compile.js';

const probes = compileWithLibrary('probes', inCheckout('test/libvsyncd/probes.c'), '-pthread');
const start = (words, env) => startProcess([probes, ...words], { env: { ASAN_OPTIONS: '', ...env } });

async function probe(words, env = {}, input = '') {
  const { child, output, exited } = start(words, env);
  child.stdin.on('error', () => {}).end(input);
  expect([await exited, output.stderr]).toEqual([0, '']);
  return output.stdout.replace(/\n$/, '');
}

describe('the JSON reader', () => {
  const read = async (lines) => (await probe(['json'], {}, `${lines.join('\n')}\n`)).split('\n');
  const sample = (arbitrary) => fc.sample(arbitrary, { seed: 1, numRuns: 2000 });
  const anyValue = fc.jsonValue({ stringUnit: 'binary', maxDepth: 3 });
  const escapeAll = (text) =>
    text.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

  test('it finds the member of the object itself, whatever comes before it', async () => {
    const pairs = sample(fc.tuple(anyValue, anyValue));
    const lines = pairs.map(([other, key], index) => {
      const text = JSON.stringify({ a: { key: other }, b: '"key":1', c: other, key }, null, index % 2);
      return (index % 3 ? String : escapeAll)(text.replaceAll('\n', ' '));
    });
    for (const [index, answer] of (await read(lines)).entries()) {
      const [, number, elements, text] = /^(\S+) \S+ (\d+) (.*)$/s.exec(answer);
      const { key } = JSON.parse(lines[index]);
      expect([Number(number), Number(elements), text], lines[index]).toEqual([
        typeof key === 'number' ? key : -1,
        Array.isArray(key) ? key.length : 0,
        typeof key === 'string' ? [...key].map((each) => (each < ' ' ? ' ' : each)).join('') : '',
      ]);
    }
  });

  test('it takes a damaged line exactly if JSON.parse does', async () => {
    const damages = sample(
      fc.tuple(anyValue, fc.nat(), fc.nat(2), fc.constantFrom('', ...'"\\,:{}[]0-.eu ')),
    );
    const lines = damages.map(([key, at, cut, inserted]) => {
      const text = escapeAll(JSON.stringify({ key }));
      return (
        text.slice(0, at % text.length) + inserted + (cut < 2 ? text.slice((at % text.length) + cut) : '')
      );
    });
    const parses = (line) => {
      try {
        return JSON.parse(line) !== undefined;
      } catch {
        return false;
      }
    };
    const answers = await read(lines);
    expect(lines.filter((line, index) => parses(line) === (answers[index] === 'invalid'))).toEqual([]);
  });

  test('times keep all their digits, and what does not fit is not cut down to fit', async () => {
    const values = ['"9223372036854775806"', '"9223372036854775808"', '"12a"', '1.66666667e7', '1e19'];
    const answers = await read(values.map((value) => `{"key":${value}}`));
    expect(answers.map((answer) => answer.split(' ')[1])).toEqual([
      '9223372036854775806',
      '-1',
      '-1',
      '16666667',
      '-1',
    ]);
    expect(await read([`{"key":"${'é'.repeat(200)}"}`, '{"key":"\\ud800!"}', '['.repeat(1e6)])).toEqual([
      `-1 -1 0 ${'é'.repeat(127)}`,
      '-1 -1 0 \ufffd!',
      'invalid',
    ]);
  });
});

describe('the shared page', () => {
  test.each(['thread', 'signal'])('no read is torn by a writer in a %s', async (writer) => {
    expect(await probe([writer])).toBe('0 torn');
  });

  test('one whose writer died, or whose layout is unknown, is not read', async () => {
    expect(await probe(['bad-pages'])).toBe('whole 1, in mid-write 0, of another layout 0');
  });

  test('time queries make no system call', async () => {
    const { socket } = await startDaemon();
    expect(await start(['queries'], { VSYNCD_SOCKET: socket }).exited).toBe(0);
  });
});

test('a wait ends at its timeout or for a signal handler, but not for Ctrl-Z and fg', async () => {
  const { socket } = await startDaemon();
  const { child, output, exited } = start(['wait'], { VSYNCD_SOCKET: socket });
  await until(() => output.stdout);
  for (const signal of ['SIGSTOP', 'SIGCONT', 'SIGSTOP', 'SIGCONT']) {
    child.kill(signal);
    await sleep(50);
  }
  expect(output.stdout).toBe('0\n');
  await until(() => !child.kill('SIGUSR1'));
  expect([await exited, output.stdout]).toEqual([0, '0\nEINTR\n']);
});

test('reports to a stopped daemon neither block nor cost the connection', async () => {
  const { socket, child } = await startDaemon();
  expect(await probe(['reports', String(child.pid)], { VSYNCD_SOCKET: socket })).toBe('1, synthetic 0');
});

test('a failure to connect names its cause', async () => {
  const { socket, folder } = await startDaemon();
  const failure = (path, ...words) => probe(['connect', ...words], { VSYNCD_SOCKET: path });
  expect(await failure(`${socket}.no`, 'a')).toMatch(/^ENOENT: cannot reach the daemon at .*\.no /);
  expect(await failure(`/${'x'.repeat(300)}`, 'a')).toMatch(/^ENAMETOOLONG/);
  expect(await failure(socket, 'a', 'DP-9')).toMatch(/^ENODEV: there is no display "DP-9"/);
  expect(await failure(socket, 'a'.repeat(65))).toMatch(/^EINVAL: name is longer/);
  expect(await failure(socket, '"'.repeat(5000))).toMatch(/^EINVAL: the name.*too long/);

  const stranger = createServer((peer) => peer.on('error', () => {}).write('220 ready\n'));
  onTestFinished(() => void stranger.close());
  await once(stranger.listen(join(folder, 'stranger')), 'listening');
  expect(await failure(stranger.address(), 'a')).toMatch(/^EPROTO: .*is not vsyncd/);
});

// In a mount namespace, so that the search finds no daemon of the machine's own.
test.runIf(spawnSync('unshare', ['-Urm', 'true']).status === 0)(
  "a user's daemon is found in either private folder, also past a foreign XDG_RUNTIME_DIR",
  async () => {
    const tmp = scratchFolder();
    copyFileSync(probes, join(tmp, 'probes'));
    for (const folder of ['vsyncd', 'vsyncd-0']) mkdirSync(join(tmp, folder), 0o700);
    await startDaemon({ socket: join(tmp, 'vsyncd/vsyncd.sock'), args: ['--hz', '50,60'] });
    await startDaemon({ socket: join(tmp, 'vsyncd-0/vsyncd.sock') });
    const script = 'mount -t tmpfs none /run && mount --bind "$0" /tmp && exec /tmp/probes connect a DP-9';
    const answerWith = async (runtime) => {
      const env = { VSYNCD_SOCKET: '', XDG_RUNTIME_DIR: runtime };
      const { output, exited } = startProcess(['unshare', '-Urm', 'sh', '-c', script, tmp], { env });
      await exited;
      return output.stdout + output.stderr;
    };
    expect(await answerWith('/tmp')).toMatch(/connected: timer-0, timer-1$/m);
    expect(await answerWith('/dev/null/foreign')).toMatch(/connected: timer-0$/m);
    for (const folder of ['vsyncd', 'vsyncd-0']) chmodSync(join(tmp, folder), 0o777);
    expect(await answerWith('/tmp')).toMatch(/^ENOENT: cannot reach the daemon at \/run\/vsyncd\//);
  },
);
