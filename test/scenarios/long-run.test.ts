// A kiosk's days on a fake clock. `npm run soak:month` makes it thirty; see docs/internals/performance.md.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { seededRandom } from '../support/random.js';
import { createRig } from '../support/rig.js';

const HOURS = Number(process.env.SIMULATED_HOURS ?? 2);
const TEN_YEARS_NS = 3653 * 86_400e9;
const MINUTE_MS = 60_000;
/** Errors are counted from this long after the display was last disturbed. */
const SETTLE_MS = 2000;

function heapBytes() {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  return process.memoryUsage().heapUsed;
}

test(`${HOURS} hours of slews, mode switches, darkness, stalls and replugging`, {
  timeout: 30_000 + HOURS * 5000,
}, () => {
  const rig = createRig({ startNs: TEN_YEARS_NS });
  const { uniform } = seededRandom(30);
  const plug = () => rig.addSimulated({ jitterNs: 20_000, seed: 1 + Math.floor(1e6 * uniform()) });
  let display = plug();
  let hz = 60;
  const outage = (behaviour, ms) => {
    display.behaviour = behaviour;
    rig.run(ms);
    display.retime(1e9 / hz, 8e6 * uniform());
    display.behaviour = 'on';
  };
  const disturbances = [
    () => display.retime((1e9 / hz) * (1 + 500e-6 * (2 * uniform() - 1))),
    () => {
      hz = hz === 60 ? 50 : 60;
      display.setMode(hz, { announce: uniform() < 0.5 });
    },
    () => outage('off', 30_000),
    () => outage('stuck', 5000),
    () => {
      rig.remove('HDMI-A-1');
      rig.run(10_000);
      [display, hz] = [plug(), 60];
    },
  ];

  const totals = {
    events: 0,
    judged: 0,
    over100Us: 0,
    worstNs: 0,
    longestGapNs: 0,
    outOfOrder: 0,
    disturbances: 0,
  };
  let last = null;
  let judging = false;
  const end = rig.connect({ rate: 1 });
  end.onVsync = (event) => {
    totals.events++;
    if (last !== null) {
      totals.outOfOrder += !(
        event.count > last.count &&
        event.timestampNs > last.timestampNs &&
        event.expectedPresentNs > last.expectedPresentNs
      );
      totals.longestGapNs = Math.max(totals.longestGapNs, event.sentAtNs - last.sentAtNs);
    }
    last = event;
    if (!judging) return;
    const errorNs = event.synthetic ? Infinity : display.errorNs(event.expectedPresentNs);
    totals.judged++;
    totals.over100Us += errorNs > 100_000;
    totals.worstNs = Math.max(totals.worstNs, errorNs);
  };

  const heaps = [];
  const timers = new Set();
  const rounds = HOURS * 12;
  for (let round = 0; round < rounds; round++) {
    const visitor = rig.connect({ rate: 30, workDurationNs: Math.round(2e7 * uniform()) });
    visitor.onVsync = ({ vsyncId }) => rig.scheduler.reportFrame(visitor.client, { vsyncId });
    judging = false;
    disturbances[totals.disturbances++ % disturbances.length]();
    rig.run(SETTLE_MS);
    judging = true;
    rig.clock.advanceTo(TEN_YEARS_NS + (round + 1) * 5 * MINUTE_MS * 1e6);
    rig.scheduler.detach(visitor.client);
    timers.add(rig.clock.timers.size);
    end.notices.length = rig.logs.length = 0;
    if (round === Math.floor(rounds / 4) || round === rounds - 1) heaps.push(heapBytes());
  }

  if (process.env.SIMULATED_HOURS) console.log({ ...totals, heapGrowthBytes: heaps[1] - heaps[0] });
  expect(totals.outOfOrder).toBe(0);
  expect(totals.judged).toBeGreaterThan(HOURS * 3600 * 45);
  expect(totals.over100Us / totals.judged).toBeLessThan(0.001);
  expect(totals.worstNs).toBeLessThan(1e6);
  expect(totals.longestGapNs).toBeLessThan(60e6);
  expect(timers.size).toBe(1);
  expect(heaps[1] - heaps[0]).toBeLessThan(2e6);
});
