// Runs examples/kms-input-lag.c in its two ways, turn about, so that both meet the same noise.
import { mean, sum } from '../../dist/base/statistics.js';
import { startDaemon } from '../../test/kms/support/daemon.js';
import { CONSOLE_PERIOD_NS } from '../../test/kms/support/guest.js';
import { CONSOLE_CLOCK_KHZ, runInputLag } from '../../test/kms/support/input-lag.js';
import { interleave, median } from '../support/measure.js';

const ROUNDS = Number(process.argv[2] ?? 2);
const FRAMES = 600;
/** Left out at the start of each run: the daemon is finding the mode, and learning how long a frame takes. */
const WARM_UP_FRAMES = 60;

async function run(pacing, slowdown) {
  const all = await runInputLag(pacing, WARM_UP_FRAMES + FRAMES, CONSOLE_CLOCK_KHZ / slowdown);
  const spanNs = all.at(-1).shownNs - all[WARM_UP_FRAMES - 1].shownNs;
  return { frames: all.slice(WARM_UP_FRAMES), vblanks: Math.round(spanNs / (slowdown * CONSOLE_PERIOD_NS)) };
}

/** Returns the mean lag. */
function print(pacing, runs) {
  const frames = runs.flatMap((each) => each.frames);
  const vblanks = sum(runs.map((each) => each.vblanks));
  const lagsMs = frames.map(({ inputNs, shownNs }) => (shownNs - inputNs) / 1e6);
  const meanMs = mean(lagsMs);
  const missed = (100 * (vblanks - frames.length)) / vblanks;
  const lag = `mean ${meanMs.toFixed(1)} ms, median ${median(lagsMs).toFixed(1)} ms`;
  console.log(`  ${pacing.padEnd(10)} ${lag}; ${missed.toFixed(2)}% of ${vblanks} vblanks missed`);
  return meanMs;
}

const endings = [];
await (await startDaemon({ after: (end) => endings.push(end) })).lockedAt(CONSOLE_PERIOD_NS);
// A daemon runs for months, so it is measured once V8 and QEMU have compiled it.
await runInputLag('woken', 600);
for (const slowdown of [1, 2]) {
  const runs = await interleave(ROUNDS, {
    afterFlip: () => run('after-flip', slowdown),
    woken: () => run('woken', slowdown),
  });
  console.log(`${60 / slowdown} Hz`);
  const [afterFlipMs, wokenMs] = [print('after-flip', runs.afterFlip), print('woken', runs.woken)];
  console.log(`  ratio of the means: ${(wokenMs / afterFlipMs).toFixed(2)}`);
}
await Promise.all(endings.map((end) => end()));
