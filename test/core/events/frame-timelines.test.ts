import { expect, test } from 'vitest';
import { offerTimelines } from '../../../src/core/events/frame-timelines.js';
import { TokenManager, VsyncIds } from '../../../src/core/events/token-manager.js';
import { VsyncEvent } from '../../../src/core/events/vsync-event.js';

function eventOf(deadlineMs, intervalMs) {
  const event = Object.assign(new VsyncEvent(), {
    deadlineNs: deadlineMs * 1e6,
    expectedPresentNs: (deadlineMs + 5) * 1e6,
    frameIntervalNs: intervalMs * 1e6,
  });
  offerTimelines(event);
  return event;
}

test.each([
  [10, 16, [10, 26, 42, 58, 74, 90, 106], 0],
  [20, 8, [4, 12, 20, 28, 36, 44, 52], 2],
  [10, 50, [10, 60], 0],
  [16, 8, [8, 16, 24, 32, 40, 48, 56], 1],
  [100, 2, [88, 90, 92, 94, 96, 98, 100], 6],
  [0, 200, [0], 0],
])(
  'deadline %i ms and frames of %i offer %j, preferring index %i',
  (deadlineMs, intervalMs, deadlines, preferred) => {
    const event = eventOf(deadlineMs, intervalMs);
    const tokens = new TokenManager();
    new VsyncIds(1).mint(event);
    tokens.remember(event);
    const offered = Array.from({ length: event.timelineCount }, (_, i) => tokens.resolve(1 + i));
    expect(offered.map(({ deadlineNs }) => deadlineNs / 1e6)).toEqual(deadlines);
    expect(offered.map(({ expectedPresentNs }) => expectedPresentNs / 1e6 - 5)).toEqual(deadlines);
    expect([event.preferredIndex, event.vsyncId]).toEqual([preferred, 1 + preferred]);
    expect([tokens.resolve(0), tokens.resolve(1 + deadlines.length)]).toEqual(['unknown', 'unknown']);
  },
);

test('the ids of the newest 500 events survive', () => {
  const tokens = new TokenManager();
  const ids = new VsyncIds(1);
  const event = eventOf(10, 16);
  const issue = () => {
    ids.mint(event);
    tokens.remember(event);
  };
  for (let i = 0; i < 500; i++) issue();
  expect(tokens.resolve(1)).toMatchObject({ deadlineNs: 10e6 });
  issue();
  expect(tokens.resolve(1)).toBe('expired');
});
