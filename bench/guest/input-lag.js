// Runs examples/kms-input-lag.c in its two ways, turn about, so that both meet the same noise.
import { startDaemon } from '../../test/kms/support/daemon.js';
import { CONSOLE_PERIOD_NS } from '../../test/kms/support/guest.js';
import { runInputLag } from '../../test/kms/support/input-lag.js';

const ROUNDS = Number(process.argv[2] ?? 5);
const FRAMES = 660;
/** The first second of each run is left out: the work duration is still being learned, and the code translated. */
const WARM_UP_FRAMES = 60;

const endings = [];
await (await startDaemon({ after: (end) => endings.push(end) })).lockedAt(CONSOLE_PERIOD_NS);

const results = { 'after-flip': { lagsNs: [], vblanks: 0 }, woken: { lagsNs: [], vblanks: 0 } };
for (let round = 0; round < ROUNDS; round++) {
  for (const [pacing, result] of Object.entries(results)) {
    const frames = await runInputLag(pacing, FRAMES);
    result.lagsNs.push(...frames.slice(WARM_UP_FRAMES).map(({ inputNs, shownNs }) => shownNs - inputNs));
    result.vblanks += Math.round(
      (frames.at(-1).shownNs - frames[WARM_UP_FRAMES - 1].shownNs) / CONSOLE_PERIOD_NS,
    );
  }
}

const meanNs = ({ lagsNs }) => lagsNs.reduce((sum, each) => sum + each) / lagsNs.length;
for (const [pacing, result] of Object.entries(results)) {
  const { lagsNs, vblanks } = result;
  const missed = (100 * (vblanks - lagsNs.length)) / vblanks;
  const medianNs = lagsNs.sort((a, b) => a - b)[lagsNs.length >> 1];
  const lag = `mean ${(meanNs(result) / 1e6).toFixed(2)} ms, median ${(medianNs / 1e6).toFixed(2)} ms`;
  console.log(`${pacing.padEnd(10)} ${lag}; ${missed.toFixed(2)}% of ${vblanks} vblanks missed`);
}
console.log(`ratio of the means: ${(meanNs(results.woken) / meanNs(results['after-flip'])).toFixed(2)}`);
await Promise.all(endings.map((end) => end()));
