import { spawnSync } from 'node:child_process';
import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { SYSTEM_SOCKET, socketCandidates, userSocket } from '../../src/protocol/socket-path.js';
import { CLI, scratchFolder, startProcess } from '../support/daemon.js';

beforeEach(() => void vi.stubEnv('VSYNCD_SOCKET', ''));
afterEach(() => void vi.unstubAllEnvs());

test("the user's socket is tried after the system's, and only if its folder is private", () => {
  const runtime = scratchFolder();
  const socket = join(runtime, 'vsyncd/vsyncd.sock');
  vi.stubEnv('XDG_RUNTIME_DIR', runtime);
  mkdirSync(join(runtime, 'vsyncd'), { mode: 0o700 });
  expect(socketCandidates(undefined).slice(0, 2)).toEqual([SYSTEM_SOCKET, socket]);
  chmodSync(join(runtime, 'vsyncd'), 0o755);
  expect(socketCandidates(undefined)).not.toContain(socket);
});

test('an XDG_RUNTIME_DIR that cannot be entered counts as unset', () => {
  // A file, because no folder is closed to root.
  const runtime = join(scratchFolder(), 'file');
  writeFileSync(runtime, '');
  vi.stubEnv('XDG_RUNTIME_DIR', runtime);
  expect(socketCandidates(undefined)[0]).toBe(SYSTEM_SOCKET);
  expect(userSocket()).toBe(`/tmp/vsyncd-${process.geteuid()}/vsyncd.sock`);
});

const mayMount = process.getuid() === 0 && spawnSync('unshare', ['--mount', 'true']).status === 0;

test.runIf(mayMount)("root's status points to the socket of another user's daemon", async () => {
  const script = `
    [ ! -d /tmp/vsyncd-0 ] || mount -t tmpfs none /tmp/vsyncd-0 || exit
    unset XDG_RUNTIME_DIR
    mount -t tmpfs none /run || exit
    mkdir -p /run/user/1234 && mkdir -m 700 /run/user/1234/vsyncd &&
    "$0" -e "net.createServer().listen('/run/user/1234/vsyncd/vsyncd.sock', () => process.kill(process.pid))"
    chown -R 1234 /run/user/1234 && exec "$0" "$1" status`;
  const { output, exited } = startProcess(['unshare', '--mount', 'sh', '-c', script, process.execPath, CLI]);
  expect(await exited).toBe(1);
  expect(output.stderr).toContain(
    'user 1234 seems to run one, so try --socket /run/user/1234/vsyncd/vsyncd.sock',
  );
});
