import { expect, test } from 'vitest';
import { VsyncModulator } from '../../../src/core/frames/vsync-modulator.js';
import { FakeClock } from '../../support/fake-clock.js';

function afterEarlyRequest() {
  const clock = new FakeClock();
  const modulator = new VsyncModulator(clock);
  modulator.startEarly(clock);
  modulator.endEarly(clock);
  const commitAfter = (ns) => {
    clock.advance(ns);
    modulator.onCommit();
    return [modulator.onRefresh(false), modulator.onRefresh(false)];
  };
  return { modulator, commitAfter };
}

test('GPU composition holds earlyGpu for two refreshes', () => {
  const modulator = new VsyncModulator(new FakeClock());
  expect([true, false, false].map((gpu) => modulator.onRefresh(gpu))).toEqual([
    'earlyGpu',
    'earlyGpu',
    'late',
  ]);
});

test('early lasts for two refreshes after a commit at least 1 ms after the end', () => {
  const { commitAfter } = afterEarlyRequest();
  expect(commitAfter(0.5e6)).toEqual(['early', 'early']);
  expect(commitAfter(0.5e6)).toEqual(['early', 'late']);
});

test('reset ends a phase that no compositor will run down', () => {
  expect(afterEarlyRequest().modulator.reset()).toBe('late');
});

test('dead clients and strangers leave no tail', () => {
  const modulator = new VsyncModulator(new FakeClock());
  const [a, b] = [{}, {}];
  expect(modulator.endEarly(a)).toBe('late');
  modulator.startEarly(a);
  modulator.startEarly(b);
  expect([modulator.dropToken(a), modulator.dropToken(b)]).toEqual(['early', 'late']);
});

test('a pending rate change outranks the GPU', () => {
  const modulator = new VsyncModulator(new FakeClock());
  modulator.onRefresh(true);
  expect([true, false].map((pending) => modulator.setRateChangePending(pending))).toEqual([
    'early',
    'earlyGpu',
  ]);
});
