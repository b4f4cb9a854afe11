import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inCheckout } from '../support/checkout.js';
import { attach, startDaemon, startNode } from './support/daemon.js';
import { SVGA_PERIOD_NS, screen, until } from './support/guest.js';

const EXAMPLE = inCheckout('examples/kms-compositor/main.js');
/** 800x600 at 56.25 Hz: 1024 x 625 pixels at 36,000 kHz, which the kernel rounds down. */
const SLOW_PERIOD_NS = 17_777_777;
/** Page-flip events are cut to whole microseconds. */
const TOLERANCE_NS = 2000;
/** Until V8 and QEMU have compiled the code, nearly every frame is late. */
const WARM_UP_FRAMES = 100;

async function startCompositor(t, ...args) {
  const compositor = startNode(t, EXAMPLE, '--size', '800x600', '--frames', 'Infinity', ...args);
  // Lines are only counted while it runs: on the emulated CPU, parsing them would make its frames late.
  let lines = 0;
  compositor.child.stdout.on('data', (bytes) => (lines += `${bytes}`.split('\n').length - 1));
  const next = async (count) => {
    const start = lines + 5;
    const enough = () => {
      assert.equal(compositor.child.exitCode, null, compositor.output.stderr);
      return lines >= start + count;
    };
    await until(`${count} frames`, enough, 90_000);
    return compositor.output.stdout
      .split('\n')
      .slice(start, start + count)
      .map((line) => JSON.parse(line));
  };
  await next(WARM_UP_FRAMES);
  return { ...compositor, next };
}

/**
 * Takes frames until enough have landed as promised, and returns them all. How many that needs depends on the speed of
 * the emulated CPU. Late frames too land on a vblank, and are classed.
 */
async function assertLandAsPromised(t, compositor, periodNs) {
  const frames = [];
  const countOnTime = () => frames.filter(({ errorNs }) => Math.abs(errorNs) < TOLERANCE_NS).length;
  await until('30 frames that land as promised', async () => {
    frames.push(...(await compositor.next(200)));
    return countOnTime() >= 30;
  });
  t.diagnostic(`${countOnTime()} of ${frames.length} landed as promised`);
  for (const { intervalNs, errorNs, jank } of frames) {
    const vsyncsLate = Math.round(errorNs / periodNs);
    assert.ok(Math.abs(intervalNs - periodNs) <= 1, `an interval of ${intervalNs} ns`);
    assert.ok(
      vsyncsLate >= 0 && Math.abs(errorNs - vsyncsLate * periodNs) < TOLERANCE_NS,
      `${errorNs} ns off`,
    );
    assert.equal(jank.length > 0, vsyncsLate > 0);
  }
  return frames;
}

test('frames land on the promised vblanks, and one made late is jank', async (t) => {
  const daemon = await startDaemon(t);
  const compositor = await startCompositor(t, '--late-every', '25');
  await daemon.lockedAt(SVGA_PERIOD_NS);
  assert.deepEqual(screen(), { active: true, size: '800x600', owner: 'node' });
  const frames = await assertLandAsPromised(t, compositor, SVGA_PERIOD_NS);
  const late = frames.filter((frame) => frame.late);
  assert.equal(late.length, frames.length / 25);
  for (const { jank } of late) assert.ok(jank.length > 0);
  assert.ok(late.some(({ jank }) => jank.includes('cpuDeadlineMissed')));

  const status = await daemon.controller.status();
  assert.ok(status.displays[0].counters.presentTimesTaken > 50);
  assert.ok(status.connections.find(({ name }) => name === 'kms-compositor').frames.janky >= 8);
  await compositor.stop();
  await until('the console', () => screen().owner === '[fbcon]');
});

test('a mode that the selector offers is applied', async (t) => {
  const daemon = await startDaemon(t, { config: 'policy.mode_switching = true' });
  const compositor = await startCompositor(t);
  await daemon.lockedAt(SVGA_PERIOD_NS);
  const client = await attach(t, { events: ['modeChanged'] });
  // It draws seldom, to leave the emulated CPUs to the compositor.
  client.receiver.setVsyncRate(8);
  client.receiver.on('vsync', (frame) => client.receiver.reportFrame(frame));
  await client.receiver.setFrameRate({ type: 'exact', hz: 56.25 });
  await daemon.lockedAt(SLOW_PERIOD_NS);
  assert.ok(Math.abs(client.modeChanges.at(-1).periodNs - SLOW_PERIOD_NS) <= 1);
  await assertLandAsPromised(t, compositor, SLOW_PERIOD_NS);
  await compositor.stop();
  await until('the console', () => screen().owner === '[fbcon]');
});
