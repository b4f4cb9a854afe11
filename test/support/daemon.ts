// Runs the built daemon and command line for real, each test with a folder and a socket of its own.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { inCheckout } from './checkout.js';

export { inCheckout };
export const CLI = inCheckout('dist/cli.js');

/** Polls until the check neither throws nor gives a false value. The limit is for a stuck test, not a slow one. */
export function until(check) {
  return vi.waitFor(
    async () => {
      const result = await check();
      if (!result) throw new Error(`still not true: ${check}`);
      return result;
    },
    { timeout: 20_000, interval: 20 },
  );
}

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'vsyncd-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A process that ends with the test. */
export function startProcess(command, options = {}) {
  const child = spawn(command[0], command.slice(1), { ...options, env: { ...process.env, ...options.env } });
  const output = { stdout: '', stderr: '' };
  child.stdout?.on('data', (bytes) => (output.stdout += bytes));
  child.stderr?.on('data', (bytes) => (output.stderr += bytes));
  const exited = once(child, 'close').then(([code, signal]) => code ?? signal);
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  return { child, output, exited };
}

/** `wrapper` is a command to run it under. Flags in `args` outrank the defaults here. */
export async function startDaemon({ args = [], config = '', env = {}, wrapper = [], socket = '' } = {}) {
  const folder = scratchFolder();
  const path = socket || join(folder, 'vsyncd.sock');
  const configFile = join(folder, 'vsyncd.toml');
  writeFileSync(configFile, config);
  const flags = ['--source', 'timer', '--socket', path, '--metrics', '127.0.0.1:0', '--config', configFile];
  const { child, output, exited } = startProcess(
    [...wrapper, process.execPath, CLI, 'serve', ...flags, ...args],
    { env },
  );
  await Promise.race([
    until(() => output.stderr.includes('listening at') || child.exitCode !== null),
    exited.then((code) => Promise.reject(new Error(`the daemon exited with ${code}: ${output.stderr}`))),
  ]);
  const url = /metrics at (\S+)\/metrics/.exec(output.stderr)?.[1];
  return {
    child,
    exited,
    folder,
    configFile,
    socket: path,
    url,
    log: () => output.stderr,
    cli: (...words) => runCli(words, { env: { VSYNCD_SOCKET: path } }),
    scrape: async () => parseMetrics(await (await fetch(`${url}/metrics`)).text()),
  };
}

export function runCli(args, { env = {}, input = '' } = {}) {
  return new Promise((resolve) => {
    const child = execFile(
      process.execPath,
      [CLI, ...args],
      { env: { ...process.env, ...env } },
      (error, stdout, stderr) => resolve({ code: error?.code ?? error?.signal ?? 0, stdout, stderr }),
    );
    child.stdin.on('error', () => {}).end(input);
  });
}

/** From each series, written as in the text, to its value. */
export function parseMetrics(text) {
  const samples = text.split('\n').filter((line) => line !== '' && !line.startsWith('#'));
  return Object.fromEntries(
    samples.map((line) => [line.slice(0, line.lastIndexOf(' ')), Number(line.split(' ').at(-1))]),
  );
}
