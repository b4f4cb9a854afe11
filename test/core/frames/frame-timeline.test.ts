import { expect, test } from 'vitest';
import { FrameStats } from '../../../src/core/frames/frame-stats.js';
import { FrameTimeline } from '../../../src/core/frames/frame-timeline.js';

/** Times in ms: the deadline is 6 before the vsync. */
const frame = (vsync, finishedLateBy, shownLateBy, rest = {}) => ({
  prediction: { deadlineNs: (vsync - 6) * 1e6, expectedPresentNs: vsync * 1e6 },
  finishedNs: (vsync - 6 + finishedLateBy) * 1e6,
  presentedNs: (vsync + shownLateBy) * 1e6,
  periodNs: 16e6,
  ...rest,
});

test.each([
  [0, 2, {}, [], [], 'none'],
  [5, 0, {}, [], [], 'none'],
  [0, 16, {}, ['displayHal'], ['scheduling'], 'full'],
  [0, 8, {}, ['predictionError'], ['predictionError'], 'partial'],
  [0, -16, {}, ['scheduling'], ['scheduling'], 'full'],
  [1, -8, {}, ['scheduling'], ['unknown'], 'partial'],
  [1, 15.99, {}, ['cpuDeadlineMissed'], ['appDeadlineMissed'], 'full'],
  [1, 16, { usedGpu: true }, ['gpuDeadlineMissed'], ['appDeadlineMissed'], 'full'],
  [0, 0, { prediction: undefined }, ['unknown'], ['appDeadlineMissed'], 'unknown'],
  [0, 0, { presentedNs: undefined }, ['dropped'], ['dropped'], 'full'],
  [1, 2, { periodNs: 2e6 }, ['cpuDeadlineMissed'], ['appDeadlineMissed'], 'full'],
])('finished %d and shown %d ms late, %o', (finished, shown, rest, display, app, severity) => {
  const report = frame(160, finished, shown, rest);
  expect(new FrameTimeline().onDisplayFrame(report)).toEqual({ causes: display, severity });
  expect(new FrameTimeline().onAppFrame({}, report)).toEqual({ causes: app, severity });
});

test.each([
  [1, 16, 'compositorStuffing'],
  [0, 16, 'unknown'],
  [1, 32, 'cpuDeadlineMissed'],
])('a display frame whose vsync was taken: finished %d, shown %d late', (finished, shown, cause) => {
  const timeline = new FrameTimeline();
  timeline.onDisplayFrame(frame(144, 1, 16));
  expect(timeline.onDisplayFrame(frame(160, finished, shown)).causes).toEqual([cause]);
});

test('an app frame inherits from the display frame on its own vsync only', () => {
  const timeline = new FrameTimeline();
  timeline.onDisplayFrame(frame(160, 0, 16));
  expect(timeline.onAppFrame({}, frame(160, 0, 16.1)).causes).toEqual(['displayHal']);
  expect(timeline.onAppFrame({}, frame(160, 1, 16)).causes).toEqual(['appDeadlineMissed', 'displayHal']);
  expect(timeline.onAppFrame({}, frame(176, 1, 16)).causes).toEqual(['appDeadlineMissed']);
});

test('frames queued behind a late one are stuffed, with a period more to finish', () => {
  const timeline = new FrameTimeline();
  const client = {};
  timeline.onAppFrame(client, frame(144, 1, 15.99));
  expect(timeline.onAppFrame(client, frame(160, 10, 16)).causes).toEqual(['bufferStuffing']);
  expect(timeline.onAppFrame(client, frame(176, 17, 32)).causes).toEqual([
    'appDeadlineMissed',
    'bufferStuffing',
  ]);
});

test('stats count causes, and the rate follows the frames shown down to zero', () => {
  const stats = new FrameStats();
  let nowNs = 0;
  const run = (hz, seconds) => {
    for (let i = 0; i < hz * seconds; i++) {
      nowNs += 1e9 / hz;
      stats.record({ causes: [], severity: 'none' }, nowNs);
    }
  };
  expect(stats.fps(0)).toBe(0);
  run(60, 3);
  stats.record({ causes: ['dropped'], severity: 'full' }, nowNs);
  expect(stats).toMatchObject({ frames: 181, jankyFrames: 1, byCause: { dropped: 1, unknown: 0 } });
  expect(stats.fps(nowNs + 10e6)).toBeCloseTo(60);
  run(24, 3);
  expect(stats.fps(nowNs)).toBeCloseTo(24);
  expect(stats.fps(nowNs + 1e9)).toBeLessThan(18);
  expect(stats.fps(nowNs + 2.1e9)).toBe(0);
});
