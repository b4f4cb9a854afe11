// Starts what is measured, and reads its costs from /proc.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inCheckout } from '../../test/support/checkout.js';

/** The daemon's default, which the relay gets too. */
const PRIORITY = '10';

// Node 20 reads these certificates at each start, which would make the baselines slower and larger than they are.
delete process.env.NODE_EXTRA_CA_CERTS;

const folder = mkdtempSync(join(tmpdir(), 'vsyncd-bench-'));
// Floods come from another user.
chmodSync(folder, 0o755);
const running = new Set();
let sockets = 0;

export function stopAll() {
  for (const child of running) child.kill('SIGKILL');
}
process.on('SIGINT', () => process.exit(130));
process.on('exit', () => {
  stopAll();
  rmSync(folder, { recursive: true, force: true });
});

/** `said(text)` waits for that on standard error, and `output()` for the end. */
export function start([command, ...args], env = {}) {
  const child = spawn(command, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  const text = { stdout: '', stderr: '' };
  for (const name of Object.keys(text)) child[name].on('data', (bytes) => (text[name] += bytes));
  running.add(child);
  const closed = once(child, 'close').finally(() => running.delete(child));
  const failure = () => new Error(`${[command, ...args].join(' ')} failed: ${text.stderr}`);
  return {
    pid: child.pid,
    text,
    stop: () => child.kill('SIGTERM') && closed,
    async said(words) {
      while (!text.stderr.includes(words)) {
        if (!running.has(child)) throw failure();
        await Promise.race([once(child.stderr, 'data'), closed]);
      }
    },
    async output() {
      if ((await closed)[0] !== 0) throw failure();
      return text.stdout;
    },
  };
}

export const newSocketPath = () => join(folder, `${sockets++}.sock`);

async function startServer(commandFor, env) {
  const socket = newSocketPath();
  const server = start(commandFor(socket), env);
  await server.said('listening at');
  return { ...server, socket };
}

export function daemonCommand(hz, socket) {
  const flags = ['--source', 'timer', '--hz', `${hz}`, '--metrics', '127.0.0.1:0', '--config', '/dev/null'];
  return [process.execPath, inCheckout('dist/cli.js'), 'serve', '--socket', socket, ...flags];
}

export async function startDaemon(hz, env) {
  const daemon = await startServer((socket) => daemonCommand(hz, socket), env);
  return { ...daemon, metricsUrl: /metrics at (\S+)/.exec(daemon.text.stderr)[1] };
}

export const startRelay = (hz) =>
  startServer((socket) => [inCheckout('build-bench/relay'), socket, `${hz}`, PRIORITY]);

export const startTimeoutServer = (hz) =>
  startServer((socket) => [process.execPath, inCheckout('bench/support/timeout-server.js'), socket, `${hz}`]);

/** Takes the arguments of bench/native/wake-client.cc. */
export function startClient(...args) {
  const client = start([inCheckout('build-bench/wake-client'), ...args.map(String)]);
  const frames = async () =>
    (await client.output())
      .split('\n')
      .filter(Boolean)
      .map((line) => line.split(' ').map(Number))
      .map(([count, clients, firstNs, lastNs]) => ({ count, clients, firstNs, lastNs }));
  return { ...client, frames, ready: () => client.said('ready') };
}

/** Over all threads. */
function readCosts(pid) {
  const costs = { cpuNs: 0, wakeUps: 0 };
  for (const thread of readdirSync(`/proc/${pid}/task`)) {
    const read = (name) => readFileSync(`/proc/${pid}/task/${thread}/${name}`, 'utf8');
    costs.cpuNs += Number.parseInt(read('schedstat'), 10);
    costs.wakeUps += Number(/^voluntary_ctxt_switches:\s*(\d+)/m.exec(read('status'))[1]);
  }
  return costs;
}

export async function costsPerSecond({ pid }, seconds) {
  const before = readCosts(pid);
  const startMs = performance.now();
  await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
  const after = readCosts(pid);
  const elapsed = (performance.now() - startMs) / 1000;
  return {
    cpuUs: (after.cpuNs - before.cpuNs) / 1e3 / elapsed,
    wakeUps: (after.wakeUps - before.wakeUps) / elapsed,
  };
}

export function timingThreadNs({ pid }) {
  const read = (thread, name) => readFileSync(`/proc/${pid}/task/${thread}/${name}`, 'utf8');
  const thread = readdirSync(`/proc/${pid}/task`).find((each) => read(each, 'comm') === 'vsyncd-timing\n');
  return Number.parseInt(read(thread, 'schedstat'), 10);
}

export function residentMb({ pid }) {
  return (Number(/^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024) / 1e6;
}
