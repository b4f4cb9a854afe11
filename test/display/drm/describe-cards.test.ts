import { expect, test } from 'vitest';
import { formatCards } from '../../../src/cli/cards-report.js';
import { describeCards } from '../../../src/display/drm/main/describe-cards.js';
import { DrmMonitor } from '../../../src/display/drm/main/drm-monitor.js';

test.each([
  ['/no/such/card', /does not exist/],
  ['/dev/null', /is not a DRM device/],
  ['/dev/null/card0', /cannot use|does not exist/],
  ['/', /is not a DRM device/],
])('%s is refused in words, by the command and by the monitor', async (device, words) => {
  const description = describeCards(device);
  expect(description).toEqual({ cards: [], problems: [expect.stringMatching(words)] });
  expect(formatCards(description)).toMatch(/still runs, on a timer/);

  const warnings = [];
  const monitor = new DrmMonitor({
    device,
    log: { info() {}, warn: (m) => warnings.push(m) },
    onChange() {},
  });
  const snapshot = await monitor.start();
  monitor.stop();
  expect(snapshot).toMatchObject({ ...description, hasVblank: false });
  expect(warnings).toEqual(description.problems);
});
