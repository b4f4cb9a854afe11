import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { attach, startDaemon, startNode } from './support/daemon.js';
import { SVGA_PERIOD_NS, screen, until } from './support/guest.js';

const EXAMPLE = fileURLToPath(new URL('../../examples/kms-compositor/main.js', import.meta.url));
/** 800x600 at 56.25 Hz: 1024 x 625 pixels at 36,000 kHz, which the kernel rounds down. */
const SLOW_PERIOD_NS = 17_777_777;
/** Page-flip events are cut to whole microseconds. */
const TOLERANCE_NS = 2000;

async function startCompositor(t, ...args) {
  const compositor = startNode(t, EXAMPLE, '--size', '800x600', '--frames', 'Infinity', ...args);
  const all = () => {
    assert.equal(compositor.child.exitCode, null, compositor.output.stderr);
    return compositor.output.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  };
  const next = async (count) => {
    const start = all().length + 5;
    await until(`${count} frames`, () => all().length >= start + count, 90_000);
    return all().slice(start, start + count);
  };
  await next(1);
  return { ...compositor, next };
}

/** The emulated CPU makes some frames late by itself. Those too land on a vblank, and are classed. */
function assertLandAsPromised(frames, periodNs) {
  const onTime = frames.filter(({ errorNs }) => Math.abs(errorNs) < TOLERANCE_NS);
  assert.ok(onTime.length > frames.length / 10, `${onTime.length} of ${frames.length} landed as promised`);
  for (const { intervalNs, errorNs, jank } of frames) {
    const vsyncsLate = Math.round(errorNs / periodNs);
    assert.ok(Math.abs(intervalNs - periodNs) <= 1, `an interval of ${intervalNs} ns`);
    assert.ok(
      vsyncsLate >= 0 && Math.abs(errorNs - vsyncsLate * periodNs) < TOLERANCE_NS,
      `${errorNs} ns off`,
    );
    assert.equal(jank.length > 0, vsyncsLate > 0);
  }
}

test('frames land on the promised vblanks, and one made late is jank', async (t) => {
  const daemon = await startDaemon(t);
  const compositor = await startCompositor(t, '--late-every', '25');
  await daemon.lockedAt(SVGA_PERIOD_NS);
  assert.deepEqual(screen(), { active: true, size: '800x600', owner: 'node' });
  const frames = await compositor.next(200);
  assertLandAsPromised(frames, SVGA_PERIOD_NS);
  const late = frames.filter((frame) => frame.late);
  assert.equal(late.length, 8);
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
  client.receiver.on('vsync', (frame) => frame.count % 4 === 0 && client.receiver.reportFrame(frame));
  await client.receiver.setFrameRate({ type: 'exact', hz: 56.25 });
  await daemon.lockedAt(SLOW_PERIOD_NS);
  assert.ok(Math.abs(client.modeChanges.at(-1).periodNs - SLOW_PERIOD_NS) <= 1);
  assertLandAsPromised(await compositor.next(100), SLOW_PERIOD_NS);
  await compositor.stop();
  await until('the console', () => screen().owner === '[fbcon]');
});
