// What the daemon adds to Node itself: in the time to its first frame, and in memory.
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { interleave, median, printRow, printTarget } from './support/measure.js';
import {
  daemonCommand,
  newSocketPath,
  residentMb,
  start,
  startClient,
  startDaemon,
} from './support/processes.js';

const HZ = 60;
const ASK_FOR_FRAME = ['connect', 'requestNextVsync']
  .map((method) => `{"jsonrpc":"2.0","method":"${method}"}\n`)
  .join('');
const IDLE_WORKER =
  "new (require('node:worker_threads').Worker)('setInterval(() => {}, 1e9)', { eval: true })";
const SCRAPE_INTERVAL_SECONDS = 15;

/** Dials until the socket is there, and resolves with the first event. */
async function firstFrame(path) {
  for (;;) {
    const socket = connect(path);
    socket.write(ASK_FOR_FRAME);
    const came = await new Promise((resolve) =>
      socket.on('data', () => resolve(true)).on('error', () => resolve(false)),
    );
    socket.destroy();
    if (came) return;
    await sleep(2);
  }
}

export async function startUp({ rounds }) {
  const timesMs = await interleave(rounds, {
    async node() {
      const startMs = performance.now();
      await start([process.execPath, '-e', '0']).output();
      return performance.now() - startMs;
    },
    async daemon() {
      const [socket, startMs] = [newSocketPath(), performance.now()];
      const daemon = start(daemonCommand(HZ, socket));
      await firstFrame(socket);
      const tookMs = performance.now() - startMs;
      await daemon.stop();
      return tookMs;
    },
  });
  printRow('node -e 0, ms', median(timesMs.node));
  printRow('from the start to the first frame', median(timesMs.daemon));
  printTarget('first frame / node -e 0', median(timesMs.daemon) / median(timesMs.node), '<=', 4);
}

export async function memory({ minutes }) {
  const baseline = start([process.execPath, '-e', IDLE_WORKER]);
  const daemons = [await startDaemon(HZ), await startDaemon(HZ)];
  for (const { socket } of daemons) await startClient('tube', socket, 61 * minutes).ready();
  const ratios = [[], []];
  printRow('resident MB', 'idle Node', 'vsyncd', 'scraped');
  for (let seconds = SCRAPE_INTERVAL_SECONDS; seconds <= 60 * minutes; seconds += SCRAPE_INTERVAL_SECONDS) {
    await (await fetch(daemons[1].metricsUrl)).text();
    await sleep(1000 * SCRAPE_INTERVAL_SECONDS);
    const sizes = daemons.map(residentMb);
    for (const [index, size] of sizes.entries()) ratios[index].push(size / residentMb(baseline));
    if (seconds % 60 === 0) printRow(`after ${seconds / 60} min`, residentMb(baseline), ...sizes);
  }
  printTarget('one client: vsyncd / idle Node with a worker', Math.max(...ratios[0]), '<=', 1.5);
  printTarget(`also scraped every ${SCRAPE_INTERVAL_SECONDS} s`, Math.max(...ratios[1]), '<=', 1.5);
}
