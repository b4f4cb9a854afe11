import { expect, test } from 'vitest';
import { Reporter } from '../../src/realtime/status/reporter.js';
import { createRunnerRig } from './runner-rig.js';

test.each([
  [0, [0, 10]],
  [40, [40, 40]],
  [2500, [250, 250]],
])('with %d ms to measure, reports that are asked for at 0 and 10 ms come at %j', (measuringMs, expected) => {
  const { clock, work, run } = createRunnerRig();
  const waitsNs = [measuringMs * 1e6, 0];
  const reporter = new Reporter({ time: clock, measureRestingDisplays: () => waitsNs.shift() }, work);
  const [startNs, timesMs] = [clock.now(), []];
  for (const ms of [10, 1000]) {
    reporter.whenMeasured(undefined, () => timesMs.push(Math.round((clock.now() - startNs) / 1e6)));
    run(ms);
  }
  expect(timesMs).toEqual(expected);
});
