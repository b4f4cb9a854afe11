// Whether one user's flood costs others their frames. It acts as another user, so it needs root.
import { setTimeout as sleep } from 'node:timers/promises';
import { mean } from '../dist/base/statistics.js';
import { inCheckout } from '../test/support/checkout.js';
import { FLOODS } from './support/floods.js';
import { interleave, printRow, printTarget } from './support/measure.js';
import { start, startDaemon, stopAll, timingThreadNs } from './support/processes.js';

/** The clients that are measured are root's, so root's floods are those of their own user. */
const USERS = { nobody: 65_534, root: 0 };
const VICTIMS = ['compositor', 'oneShot', 'choreographer'];
/** Each flood takes turns with no flood, since a noisy spell of the machine costs frames too. */
const ROUNDS = 2;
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
    fps: VICTIMS.map((key) => 1000 * perMs(key)),
    load: perMs('cpuMs'),
  };
}

async function measureFlooded(daemon, victims, seconds, uid, kind) {
  const script = inCheckout('bench/support/flooder.js');
  const flooder = start([process.execPath, script, daemon.socket, `${uid}`, kind, `${SOCKETS}`]);
  await flooder.said('ready');
  await sleep(SETTLE_MS);
  const result = await measure(daemon, victims, seconds);
  await flooder.stop();
  await sleep(SETTLE_MS / 2);
  return result;
}

const meanFps = (turns) => VICTIMS.map((_, index) => mean(turns.map(({ fps }) => fps[index])));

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
    printRow('frames kept, % of those alone', 'compositor', 'one-shot', 'Choreogr.', 'core', 'alone, fps');
    for (const { user, kind, name } of cases) {
      const turns = await interleave(ROUNDS, {
        alone: () => measure(daemon, victims, seconds),
        flooded: () => measureFlooded(daemon, victims, seconds, USERS[user], kind),
      });
      const [alone, flooded] = [meanFps(turns.alone), meanFps(turns.flooded)];
      const percents = flooded.map((each, index) => (100 * each) / alone[index]);
      const load = mean(turns.flooded.map((turn) => turn.load));
      printRow(name, ...percents, load, Math.min(...alone));
      results.push({ percent: Math.min(...percents), load });
    }
    stopAll();
  }
  printTarget('frames kept, % of those alone', Math.min(...results.map(({ percent }) => percent)), '>=', 99);
  printTarget("the timing thread's share of a core", Math.max(...results.map(({ load }) => load)), '<=', 0.5);
}
