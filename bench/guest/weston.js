// What watching a screen costs weston, and the daemon. The watcher is switched on and off, turn about.
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { mean } from '../../dist/base/statistics.js';
import { startDaemon } from '../../test/kms/support/daemon.js';
import { nowS } from '../../test/kms/support/drawing.js';
import { startAnimation, startWeston } from '../../test/kms/support/weston.js';
import { interleave } from '../support/measure.js';

const ROUNDS = Number(process.argv[2] ?? 8);
/** The watcher measures the rate in a burst about every 5 s, so each turn holds one. */
const TURN_MS = 5000;

const endings = [];
const scope = { after: (end) => endings.push(end) };
const daemon = await startDaemon(scope, { args: [] });
scope.after(await startWeston());
const { framesS } = await startAnimation(scope);

/** Of all the daemon's threads but the timing thread. */
function countWakeUps() {
  const tasks = `/proc/${daemon.child.pid}/task`;
  return readdirSync(tasks)
    .map((id) => readFileSync(`${tasks}/${id}/status`, 'utf8'))
    .filter((text) => !text.includes('vsyncd-timing'))
    .reduce((sum, text) => sum + Number(/^voluntary_ctxt_switches:\s+(\d+)/m.exec(text)[1]), 0);
}

async function takeTurn(watching) {
  daemon.reconfigure(`displays.watch_screens = ${watching}`);
  await sleep(500);
  const [startS, frames, wakeUps] = [nowS(), framesS.length, countWakeUps()];
  await sleep(TURN_MS);
  const seconds = nowS() - startS;
  return { fps: (framesS.length - frames) / seconds, wakeUps: (countWakeUps() - wakeUps) / seconds };
}

// The first turn of each kind translates and compiles its code.
await takeTurn(true);
await takeTurn(false);
const turns = await interleave(ROUNDS, { on: () => takeTurn(true), off: () => takeTurn(false) });

for (const [name, results] of Object.entries(turns)) {
  const fps = results.map((each) => each.fps);
  const range = `${Math.min(...fps).toFixed(1)} to ${Math.max(...fps).toFixed(1)}`;
  const wakeUps = mean(results.map((each) => each.wakeUps)).toFixed(1);
  console.log(
    `watcher ${name}: ${mean(fps).toFixed(1)} frames a second (${range}), ${wakeUps} wake-ups a second`,
  );
}
await Promise.all(endings.map((end) => end()));
