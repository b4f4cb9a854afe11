// Runs each scenario on both client libraries, over all their transports, side by side against one real daemon.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { compileWithLibrary } from '../libvsyncd/compile.js';
import { inCheckout, scratchFolder, startDaemon, startProcess, until } from '../support/daemon.js';
import { rawClient } from '../support/raw-client.js';
import { steps } from '../support/series.js';
import { SCENARIOS } from './scenarios.js';

const here = (file) => inCheckout(`test/client-scenarios/${file}`);
const DRIVERS = {
  c: { command: [compileWithLibrary('driver', here('driver.c'))], transports: ['tube', 'direct'] },
  node: { command: [process.execPath, here('driver.js')], transports: ['tube', 'direct', 'json'] },
};

const jsonLines = (text) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

/** 50 Hz, with 3 ms of blanking. A timer display has none, so this is played from a simulated recording. */
function displayWithBlanking() {
  const file = join(scratchFolder(), 'blanking.vsync');
  const samples = Array.from({ length: 500 }, (_, index) => `${index} ${1e9 + index * 20e6}\n`);
  const head = 'vsyncd-recording 1\ndisplay "SIM-1"\nsource "timer"\nperiod 20000000\n#blanking 3000000\n';
  writeFileSync(file, head + samples.join(''));
  return ['--source', 'auto', '--replay', file];
}

async function controlDaemon({ blanking }) {
  const argsFor = (hz) => (blanking ? displayWithBlanking() : ['--hz', String(hz)]);
  let daemon = await startDaemon({ args: argsFor(50) });
  let admin = await rawClient(daemon.socket);
  return {
    socket: daemon.socket,
    call: (method, params) => admin.call(method, params),
    signal: (name) => daemon.child.kill(name),
    async kill() {
      daemon.child.kill('SIGKILL');
      await daemon.exited;
    },
    async start(hz = 50) {
      daemon = await startDaemon({ args: argsFor(hz), socket: daemon.socket });
      admin = await rawClient(daemon.socket);
    },
  };
}

async function startProxy(daemonSocket, change) {
  const socket = join(scratchFolder(), 'proxy.sock');
  const { output } = startProcess(['python3', here('proxy.py'), socket, daemonSocket, change]);
  await until(() => output.stdout);
  return { socket, requests: () => jsonLines(output.stdout) };
}

function startClient(library, transport, { options, wrapper = [] }, daemon, proxy) {
  const name = `${library} ${transport}`;
  const words = Object.entries({ name, transport, ...options }).map(
    ([key, value]) => `${key}=${value === true ? 1 : value}`,
  );
  const { child, output, exited } = startProcess([...wrapper, ...DRIVERS[library].command, ...words], {
    env: { VSYNCD_SOCKET: (proxy ?? daemon).socket, ...(library === 'c' && { ASAN_OPTIONS: '' }) },
  });
  const said = (wanted) => jsonLines(output.stdout).filter(({ kind }) => kind === wanted);
  const events = () => said('vsync');
  const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 20 });
  return {
    name,
    transport,
    child,
    output,
    exited,
    said,
    events,
    async tell(...commands) {
      const count = said('done').length + commands.length;
      child.stdin.write(commands.map((command) => `${command}\n`).join(''));
      await eventually(() => expect(said('done')).toHaveLength(count));
    },
    /** Waits for a line of that kind that has these fields. */
    says: (kind, fields = {}) =>
      eventually(() => expect(said(kind)).toContainEqual(expect.objectContaining(fields))),
    /** Waits until the newest event has these fields. */
    gets: (fields) => eventually(() => expect(events().at(-1)).toMatchObject(fields)),
    async next(count) {
      const start = events().length + 1;
      await eventually(() => expect(events().length).toBeGreaterThanOrEqual(start + count));
      return events().slice(start, start + count);
    },
    /** Waits until the daemon's status has these fields for it. */
    isListed: (fields) =>
      eventually(async () => {
        const { connections } = await daemon.call('status');
        expect(connections.find((each) => each.name === name)).toMatchObject(fields);
      }),
    sent: (wanted) => proxy.requests().filter(({ client, method }) => client === name && method === wanted),
  };
}

/** What holds in every scenario: no vsync comes twice, none is woken for much too early, and the end is clean. */
async function checkAndEnd(client) {
  const events = client.events().filter(({ injected }) => !injected);
  expect(Math.min(...steps(client.events(), 'count'))).toBeGreaterThan(0);
  expect(Math.min(...steps(events, 'presentNs'))).toBeGreaterThan(4e6);
  expect(Math.min(...events.map(({ lateNs }) => lateNs))).toBeGreaterThan(-500e3);
  client.child.stdin.end();
  expect(await client.exited, client.output.stderr).toBe(0);
}

async function play(scenario) {
  const daemon = await controlDaemon(scenario);
  const proxy = scenario.proxy && (await startProxy(daemon.socket, scenario.proxy));
  const clients = Object.entries(DRIVERS).flatMap(([library, { transports }]) =>
    transports
      .filter((transport) => scenario.transports?.includes(transport) ?? true)
      .map((transport) => startClient(library, transport, scenario, daemon, proxy)),
  );
  // All clients finish a step before it fails, so that the error shows which of them differ.
  const each = async (step) => {
    const results = await Promise.allSettled(clients.map(async (client) => step(client)));
    const failed = clients.filter((_, index) => results[index].status === 'rejected');
    const { reason } = results.find(({ status }) => status === 'rejected') ?? {};
    if (reason === undefined) return;
    reason.message = `${failed.map(({ name }) => name).join(', ')}: ${reason.message}`;
    throw reason;
  };
  if (!scenario.mayFailToConnect) await each((client) => client.says('ready'));
  await scenario.run({ each, daemon });
  if (!scenario.mayFailToConnect) await each(checkAndEnd);
}

for (const scenario of SCENARIOS) {
  test.runIf(scenario.canRun?.() ?? true)(scenario.name, { timeout: 60_000 }, () => play(scenario));
}
