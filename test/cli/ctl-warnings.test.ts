import { expect, test } from 'vitest';
import {
  earlyWakeupWarning,
  overrideWarning,
  rangeWarning,
  touchWarning,
} from '../../src/cli/ctl-warnings.js';
import { startDaemon } from '../support/daemon.js';
import { createRig } from '../support/rig.js';

function setUp(config, plug = (rig) => rig.addTimer('timer-0', 60, [120])) {
  const rig = createRig({ config });
  plug(rig);
  rig.run(500);
  return rig;
}
const SWITCHING = '[policy]\nmode_switching = true\ntouch_timer = "1s"';

test('a touch needs its timer and a rate to go to', () => {
  expect(touchWarning(setUp('').status())).toContain('policy.touch_timer is off');
  expect(touchWarning(setUp('policy.touch_timer = "1s"').status())).toContain('policy.mode_switching');
  expect(touchWarning(setUp(SWITCHING, (rig) => rig.addTimer('a', 60)).status())).toContain('only one mode');
  expect(touchWarning(setUp(SWITCHING).status())).toBeUndefined();
});

test('a range needs a rate in it that the policy can choose', () => {
  const connector = setUp(SWITCHING, (rig) => rig.addSimulated({ otherHz: [90] }));
  expect(rangeWarning(connector.status(), 'HDMI-A-1', 90)).toContain('no compositor');
  expect(rangeWarning(setUp(SWITCHING).status(), undefined, 70, 100)).toContain('60, 120 Hz');
  expect(rangeWarning(setUp(SWITCHING).status(), undefined, 70)).toBeUndefined();
  const dividing = setUp('policy.render_rate_switching = true');
  dividing.scheduler.displays.pacesetter.modes.setRange(undefined, 30);
  expect(rangeWarning(dividing.status(), undefined, undefined, 30)).toBeUndefined();
});

test.each([0, 20, 25, 29.97, 45, 60, 90, 200])(
  'an override of %d Hz is warned of only if it is void',
  (hz) => {
    const rig = setUp('');
    rig.scheduler.setFrameRateOverride(0, hz);
    const { frameIntervalNs } = rig.connect().connection.getLatestVsyncEventData();
    const holds = hz === 0 || Math.abs(1e9 / frameIntervalNs - hz) < 0.1;
    expect(overrideWarning(rig.status(), hz) === undefined).toBe(holds);
  },
);

test('an early wake-up needs early durations', () => {
  const warning = (config) => {
    const { scheduler, status } = setUp(config);
    const before = status();
    scheduler.setPhase(scheduler.modulator.startEarly({}));
    return earlyWakeupWarning(before, status());
  };
  expect(warning('')).toContain('[durations.early]');
  expect(warning('durations.early.sf = "20ms"')).toBeUndefined();
});

test('ctl prints the warning, and still succeeds', async () => {
  const daemon = await startDaemon();
  for (const words of [['touch'], ['set-range', '--max', '30'], ['set-override', '1000', '45']]) {
    expect(await daemon.cli('ctl', ...words)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('no effect'),
    });
  }
});
