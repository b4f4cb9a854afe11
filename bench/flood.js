// Whether one user's flood costs others their frames. It acts as another user, so it needs root.
import { setTimeout as sleep } from 'node:timers/promises';
import { inCheckout } from '../test/support/checkout.js';
import { FLOODS } from './support/floods.js';
import { printRow, printTarget } from './support/measure.js';
import { start, startDaemon, stopAll, timingThreadNs } from './support/processes.js';

/** The clients that are measured are root's, so root's floods are those of their own user. */
const USERS = { nobody: 65_534, root: 0 };
const SOCKETS = 2040;
const SETTLE_MS = 1500;
/** Until V8 has compiled the daemon and the clients, they lose frames even alone. */
const WARM_UP_MS = 10_000;

/** Each victim's frames a second, and the share of a core that the timing thread takes. */
async function measure(daemon, victims, seconds) {
  const read = async () => {
    victims.text.stderr = '';
    process.kill(victims.pid, 'SIGUSR2');
    await victims.said('}');
    return { ...JSON.parse(victims.text.stderr), cpuMs: timingThreadNs(daemon) / 1e6 };
  };
  const before = await read();
  await sleep(1000 * seconds);
  const after = await read();
  const perMs = (key) => (after[key] - before[key]) / (after.ms - before.ms);
  return {
    fps: ['compositor', 'oneShot', 'choreographer'].map((key) => 1000 * perMs(key)),
    load: perMs('cpuMs'),
  };
}

export async function flood({ seconds, only }) {
  if (process.getuid() !== 0) return printRow('left out, since it needs root');
  const results = [];
  for (const hz of [60, 240]) {
    const cases = Object.keys(USERS)
      .flatMap((user) =>
        Object.keys(FLOODS).map((kind) => ({ user, kind, name: `${hz} Hz, ${user}: ${kind}` })),
      )
      .filter(
        ({ user, kind, name }) =>
          !(user === 'root' && FLOODS[kind].needsBudget) && new RegExp(only).test(name),
      );
    if (cases.length === 0) continue;
    const daemon = await startDaemon(hz);
    const victims = start([process.execPath, inCheckout('bench/support/victims.js'), daemon.socket]);
    await victims.said('ready');
    await sleep(WARM_UP_MS);
    const alone = await measure(daemon, victims, seconds);
    printRow('', 'compositor', 'one-shot', 'Choreogr.', 'core');
    printRow(`${hz} Hz, alone: frames a second`, ...alone.fps, alone.load);
    for (const { user, kind, name } of cases) {
      const script = inCheckout('bench/support/flooder.js');
      const flooder = start([process.execPath, script, daemon.socket, `${USERS[user]}`, kind, `${SOCKETS}`]);
      await flooder.said('ready');
      await sleep(SETTLE_MS);
      const { fps, load } = await measure(daemon, victims, seconds);
      const percents = fps.map((each, index) => (100 * each) / alone.fps[index]);
      printRow(`${name}, %`, ...percents, load);
      results.push({ percent: Math.min(...percents), load });
      await flooder.stop();
      await sleep(SETTLE_MS / 2);
    }
    stopAll();
  }
  printTarget('frames kept, % of those alone', Math.min(...results.map(({ percent }) => percent)), '>=', 99);
  printTarget("the timing thread's share of a core", Math.max(...results.map(({ load }) => load)), '<=', 0.5);
}
