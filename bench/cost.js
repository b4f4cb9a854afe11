// What the daemon takes from the machine.
import { setTimeout as sleep } from 'node:timers/promises';
import { inCheckout } from '../test/support/checkout.js';
import { interleave, median, printRow, printTarget } from './support/measure.js';
import { costsPerSecond, startClient, startDaemon, startRelay } from './support/processes.js';

const HZ = 60;
const ROUND_SECONDS = 4;
const WARM_UP_SECONDS = 60;

export async function cpu({ rounds }) {
  const [daemon, relay] = [await startDaemon(HZ), await startRelay(HZ)];
  const serve = (server) => async () => {
    const client = startClient('tube', server.socket, ROUND_SECONDS + 1);
    await client.ready();
    const { cpuUs } = await costsPerSecond(server, ROUND_SECONDS);
    await client.stop();
    return cpuUs;
  };
  await startClient('tube', daemon.socket, WARM_UP_SECONDS).frames();
  const costs = await interleave(rounds, { relay: serve(relay), daemon: serve(daemon) });
  printRow('C++ relay, CPU us a second', median(costs.relay));
  printRow('vsyncd', median(costs.daemon));
  printTarget(`one client at ${HZ} Hz: vsyncd / relay`, median(costs.daemon) / median(costs.relay), '<=', 2);
}

export async function idle() {
  const daemon = await startDaemon(HZ);
  await sleep(WARM_UP_SECONDS * 500);
  printTarget('wake-ups a second, all threads', (await costsPerSecond(daemon, 40)).wakeUps, '<=', 2);
}

export async function allocation() {
  const daemon = await startDaemon(500, { VSYNCD_ADDON: inCheckout('bench/support/heap-probe.cjs') });
  await startClient('tube', daemon.socket, 30, 10).frames();
  const bytes = daemon.text.stdout.trim().split('\n').map(Number);
  printRow('heap bytes a frame, 10 clients', median(bytes.slice(-5)));
}
