import { expect, test } from 'vitest';
import { VsyncPredictor } from '../../../src/core/timing/vsync-predictor.js';
import { VsyncReactor } from '../../../src/core/timing/vsync-reactor.js';

// Android's examples, in units of 1 us so that they are plausible rates.
const US = 1000;

function setUp(samples = 0) {
  const predictor = new VsyncPredictor(10_000 * US);
  const reactor = new VsyncReactor(predictor);
  let sequence = 0;
  const sample = (us) => reactor.addHardwareSample(us * US, ++sequence);
  for (let i = 1; i <= samples; i++) sample(i * 10_000);
  const present = (us) => {
    reactor.addPresentFence({ signalTimeNs: us * US });
    return reactor.checkFences();
  };
  return { predictor, reactor, sample, present };
}

test('an announced period holds once a gap confirms it, and then needs a few samples', () => {
  const { predictor, reactor, sample } = setUp();
  reactor.announcePeriod(5000 * US);
  expect([sample(0), sample(10_000)]).toEqual([undefined, undefined]);
  expect(predictor.periodNs).toBe(10_000 * US);
  sample(15_000);
  expect([reactor.confirming, predictor.periodNs, reactor.needsHardwareVsync]).toEqual([
    false,
    5000 * US,
    true,
  ]);
  for (let us = 20_000; us <= 50_000; us += 5000) sample(us);
  expect(reactor.needsHardwareVsync).toBe(false);
});

test.each([
  [5500, true],
  [5499, false],
])('a gap of %i leaves 5000 unconfirmed: %s', (gap, confirming) => {
  const { reactor, sample } = setUp();
  reactor.announcePeriod(5000 * US);
  sample(0);
  sample(gap);
  expect(reactor.confirming).toBe(confirming);
});

test('an announcement that never comes true loses to the measurement', () => {
  const { predictor, reactor, sample } = setUp();
  reactor.announcePeriod(20_000 * US);
  for (let i = 1; i <= 50; i++) sample(i * 10_000);
  expect([reactor.confirming, predictor.state]).toEqual([false, 'locked']);
  expect(predictor.periodNs).toBeCloseTo(10_000 * US, 0);
});

test('a stray present time asks for one hardware sample, and costs the model nothing', () => {
  const { predictor, reactor, present } = setUp(10);
  expect([present(110_000), reactor.needsHardwareVsync]).toEqual([1, false]);
  expect([present(125_000), reactor.needsHardwareVsync]).toEqual([0, true]);
  reactor.addHardwareSample(130_000 * US, 13);
  expect([reactor.needsHardwareVsync, predictor.state]).toEqual([false, 'locked']);
  expect(predictor.anchorNs).toBeCloseTo(130_000 * US, 0);
});

test('pending fences wait, twenty at most, and count when they signal', () => {
  const { reactor } = setUp(10);
  const fences = Array.from({ length: 25 }, () => ({ signalTimeNs: undefined }));
  for (const fence of fences) reactor.addPresentFence(fence);
  expect([reactor.checkFences(), reactor.pendingFenceCount]).toEqual([0, 20]);
  for (const [i, fence] of fences.entries()) fence.signalTimeNs = (11 + i) * 10_000 * US;
  expect([reactor.checkFences(), reactor.pendingFenceCount]).toEqual([20, 0]);
});

test('present times are ignored while a mode change is unconfirmed', () => {
  const { reactor, present } = setUp(10);
  reactor.announcePeriod(5000 * US);
  expect(present(110_000)).toBe(0);
});
