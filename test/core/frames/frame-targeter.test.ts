import { expect, test } from 'vitest';
import { FrameTargeter } from '../../../src/core/frames/frame-targeter.js';

const P = 16e6;
const start = (beginMs, vsyncMs, sfMs = 10) => ({
  beginNs: beginMs * 1e6,
  scheduledVsyncNs: vsyncMs * 1e6,
  periodNs: P,
  sfDurationNs: sfMs * 1e6,
  nextVsyncAfter: (ns) => (Math.floor(ns / P) + 1) * P,
});

function afterFrameFor16(fence, usedGpu = false, options = {}) {
  const targeter = new FrameTargeter(options);
  targeter.beginFrame(start(6, 16));
  targeter.endFrame(fence, usedGpu, 10e6);
  return targeter;
}

test.each([
  [22, 10, 32],
  [33, 10, 48],
  [33, 20, 64],
  [33, 40, 80],
])('begun at %d with sf %d, a frame for 32 aims at %d', (begin, sf, expected) => {
  expect(new FrameTargeter().beginFrame(start(begin, 32, sf)).expectedPresentNs).toBe(expected * 1e6);
});

test.each([
  [24e6, false],
  [25e6, true],
])('a frame for 16 ms shown at %d: missed is %s', (signalTimeNs, frameMissed) => {
  expect(afterFrameFor16({ signalTimeNs }).beginFrame(start(26, 32))).toMatchObject({
    frameMissed,
    backpressure: false,
    earliestPresentNs: 16e6,
  });
});

test('an overdue report holds the next frames back, but only a late time in it is a miss', () => {
  for (const [presentedNs, misses] of [
    [16e6, 0],
    [32e6, 1],
  ]) {
    const targeter = new FrameTargeter();
    const fence = { signalTimeNs: undefined };
    targeter.beginFrame(start(6, 16));
    const frame = targeter.endFrame(fence, true, 10e6);
    expect(targeter.beginFrame(start(22, 32)).backpressure).toBe(true);
    fence.signalTimeNs = presentedNs;
    targeter.onPresent(frame, 33e6, undefined);
    expect(targeter.beginFrame(start(38, 48)).backpressure).toBe(false);
    expect(targeter.missed).toEqual({ total: misses, gpu: misses, hardware: 0 });
  }
});

test.each([true, false])('without GPU backpressure only hardware holds frames back (GPU: %s)', (usedGpu) => {
  const targeter = afterFrameFor16({ signalTimeNs: undefined }, usedGpu, { gpuBackpressure: false });
  expect(targeter.graceNs(start(22, 32))).toBe(usedGpu ? 0 : 5e6);
  expect(targeter.beginFrame(start(22, 32)).backpressure).toBe(!usedGpu);
});

test('four frames in flight are not pending before their vsync', () => {
  const targeter = new FrameTargeter();
  let nowMs = 0;
  for (let vsync = 64; vsync < 400; vsync += 16) {
    nowMs = vsync - 58;
    expect(targeter.beginFrame(start(nowMs, vsync, 58)).frameMissed).toBe(false);
    const fence = {
      get signalTimeNs() {
        return nowMs >= vsync ? vsync * 1e6 : undefined;
      },
    };
    targeter.endFrame(fence, false, nowMs * 1e6);
  }
});

test('a compositor whose fences never signal stalls once, briefly', () => {
  const targeter = afterFrameFor16({ signalTimeNs: undefined });
  let held = 0;
  for (let vsync = 32; vsync < 2000; vsync += 16) {
    if (targeter.beginFrame(start(vsync - 10, vsync)).backpressure) held++;
    else targeter.endFrame({ signalTimeNs: undefined }, false, (vsync - 5) * 1e6);
  }
  expect(held).toBe(6);
});
