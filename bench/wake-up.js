// How close to the planned moment one client wakes: on a quiet machine, and on a loaded one.
import { writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { inCheckout } from '../test/support/checkout.js';
import { distancesUs, interleave, printRow, printTarget } from './support/measure.js';
import { plotDistances } from './support/plot.js';
import { start, startClient, startDaemon, startRelay, startTimeoutServer } from './support/processes.js';

/** Not a whole number, or whatever the machine does once a second would always hit the same contender. */
const HZ = 119.88;
/** Short, since the machine has noisy spells of some seconds, and these should hit all contenders alike. */
const ROUND_SECONDS = 0.5;
const SHORT_ROUNDS_PER_ROUND = 3;
/** A daemon runs for months, so it is measured once V8 has compiled it. */
const WARM_UP_SECONDS = 10;
const SCRAPES_PER_SECOND = 50;

const native =
  (kind, target, seconds = ROUND_SECONDS) =>
  async () =>
    (await startClient(kind, target, seconds).frames()).map(({ firstNs }) => firstNs);

const inNode = (kind, daemon) => async () => {
  const command = [
    process.execPath,
    inCheckout('bench/support/node-client.js'),
    kind,
    `${HZ}`,
    `${ROUND_SECONDS}`,
  ];
  return JSON.parse(await start(command, { VSYNCD_SOCKET: daemon.socket }).output());
};

async function startServers() {
  const [daemon, relay] = [await startDaemon(HZ), await startRelay(HZ)];
  await native('tube', daemon.socket, WARM_UP_SECONDS)();
  return { daemon, relay };
}

/** All rounds are pooled. */
function printDistances(roundsByName) {
  printRow('', 'p50 us', 'p99 us', '% over 1 ms', 'earliest');
  return Object.entries(roundsByName).map(([name, rounds]) => {
    const errorsNs = rounds.flat();
    const { p50, p99 } = distancesUs(errorsNs);
    const percentOver = (100 * errorsNs.filter((ns) => Math.abs(ns) > 1e6).length) / errorsNs.length;
    printRow(name, p50, p99, percentOver, Math.min(...errorsNs) / 1e3);
    return { p50, p99 };
  });
}

export async function quiet({ rounds, plot }) {
  const { daemon, relay } = await startServers();
  const timeoutServer = await startTimeoutServer(HZ);
  const errors = await interleave(SHORT_ROUNDS_PER_ROUND * rounds, {
    'own timerfd': native('timerfd', HZ),
    'C++ relay': native('tube', relay.socket),
    'setTimeout, then a socket': native('json', timeoutServer.socket),
    'vsyncd json': native('json', daemon.socket),
    'vsyncd tube': native('tube', daemon.socket),
    'vsyncd direct': native('direct', daemon.socket),
    'Node: setTimeout loop': inNode('setTimeout', daemon),
    'Node: requestAnimationFrame': inNode('rAF', daemon),
  });
  const [timerfd, relayed, , , tube, direct, timeout, animationFrame] = printDistances(errors);
  printTarget('tube / relay, p50', tube.p50 / relayed.p50, '<=', 0.5);
  printTarget('tube / relay, p99', tube.p99 / relayed.p99, '<=', 1);
  printTarget('direct / timerfd, p50', direct.p50 / timerfd.p50, '<=', 0.5);
  printTarget('requestAnimationFrame / setTimeout, p50', animationFrame.p50 / timeout.p50, '<=', 0.25);
  if (plot) writeFileSync(plot, plotDistances(errors));
}

export async function loaded({ rounds }) {
  const { daemon, relay } = await startServers();
  const busy = () =>
    Array.from({ length: availableParallelism() }, () => start(['sh', '-c', 'while :; do :; done']));
  const scrape = `setInterval(() => http.get('${daemon.metricsUrl}', (reply) => reply.resume()), ${1000 / SCRAPES_PER_SECOND})`;
  const scraping = () => [start([process.execPath, '-e', scrape])];
  for (const [name, startLoad] of Object.entries({
    busy,
    scraping,
    both: () => [...busy(), ...scraping()],
  })) {
    const load = startLoad();
    const errors = await interleave(SHORT_ROUNDS_PER_ROUND * rounds, {
      [`${name}: C++ relay`]: native('tube', relay.socket),
      [`${name}: vsyncd tube`]: native('tube', daemon.socket),
    });
    await Promise.all(load.map(({ stop }) => stop()));
    const [relayed, tube] = printDistances(errors);
    printTarget(`${name}: tube / relay, p99`, tube.p99 / relayed.p99, '<=', 1.5);
  }
}
