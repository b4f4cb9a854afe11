import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { observe, startDrmLayer } from './support/drm-layer.js';
import * as guest from './support/guest.js';

const { CARD, CONSOLE_PERIOD_NS, SVGA_PERIOD_NS, until } = guest;
const CONSOLE = { active: true, size: '1024x768', owner: '[fbcon]' };

const names = (layer) => layer.displays.map(({ info }) => info.name);

/** An emulated timer can overrun, and vkms then counts several periods as one vblank. The grid still holds. */
function assertOnGrid(vblanks, periodNs) {
  const steps = vblanks.slice(1).map((vblank, i) => {
    assert.ok(vblank.sequence > vblanks[i].sequence);
    return (vblank.timeNs - vblanks[i].timeNs) / periodNs;
  });
  assert.ok(steps.every(Number.isInteger) && steps.includes(1), `periods between vblanks: ${steps}`);
}

test('finds the display and its exact mode, and is not master', async (t) => {
  const layer = await startDrmLayer(t);
  assert.deepEqual(names(layer), ['Virtual-1']);
  const { source, device, mode, modes } = layer.displays[0].info;
  assert.deepEqual([source, device], ['drm', CARD]);
  assert.deepEqual([mode.width, mode.height, mode.periodNs], [1024, 768, CONSOLE_PERIOD_NS]);
  assert.deepEqual(modes, [mode]);
  assert.deepEqual([layer.snapshot.hasVblank, layer.snapshot.problems], [true, []]);
  assert.deepEqual(guest.cardClients(), [{ command: 'node', pid: process.pid, master: false }]);

  layer.refresh();
  await sleep(600);
  assert.equal(layer.changes, 1);
});

test('delivers the vblanks that another reader sees, 16,665,600 ns apart', async (t) => {
  const kernel = await guest.recordVblanks();
  t.after(kernel.stop);
  const layer = await startDrmLayer(t);
  const vblanks = await observe(layer.displays[0]).sample(60);
  assertOnGrid(vblanks, CONSOLE_PERIOD_NS);

  const theirs = new Map(kernel.vblanks.map(({ sequence, timeNs }) => [sequence, timeNs]));
  const shared = vblanks.filter(({ sequence }) => theirs.has(sequence));
  assert.ok(shared.length >= 10);
  for (const { sequence, timeNs } of shared) assert.equal(timeNs - (timeNs % 1000), theirs.get(sequence));
});

test('answers many requests with one event, and never fills the queue', async (t) => {
  const [display] = (await startDrmLayer(t)).displays;
  const seen = observe(display);
  for (let i = 0; i < 1000; i++) display.requestVblank();
  await until('a vblank', () => seen.vblanks.length > 0);
  await sleep(200);
  assert.deepEqual([seen.vblanks.length, seen.offs], [1, 0]);
});

test('reports off, leaves a blanked display dark, and tells when it is back', async (t) => {
  const layer = await startDrmLayer(t);
  const seen = observe(layer.displays[0]);
  seen.sampleForever();
  await seen.sample(5);
  t.after(guest.unblank);
  guest.blank();
  await until('off', () => seen.offs > 0 && !layer.snapshot.cards[0].displays[0].active);
  assert.equal(new Set(seen.vblanks.map(({ sequence }) => sequence)).size, seen.vblanks.length);
  const { offs } = seen;
  layer.displays[0].requestVblank();
  assert.equal(seen.offs, offs + 1);
  await sleep(600);
  assert.equal(guest.screen().active, false);

  guest.unblank();
  const { infoChanges } = seen;
  layer.displays[0].requestVblank();
  await until('the request to find it lit, before any poll', () => seen.infoChanges > infoChanges, 3500);
  assertOnGrid(await seen.sample(20), CONSOLE_PERIOD_NS);
});

test('follows the mode switch of a later master, and lets the console return after it', async (t) => {
  const layer = await startDrmLayer(t);
  const [display] = layer.displays;
  const consoleMode = display.info.mode;
  const seen = observe(display);
  seen.sampleForever();

  const quit = await guest.switchMode('800x600');
  t.after(quit);
  await until('the new mode', () => display.info.mode.periodNs === SVGA_PERIOD_NS);
  assertOnGrid(await seen.sample(20), SVGA_PERIOD_NS);

  // Puts the next poll 5 s away.
  layer.refresh();
  await sleep(400);
  await quit();
  await until('the console, before any poll', () => guest.screen().owner === CONSOLE.owner, 3500);
  await until('the old mode', () => display.info.mode.periodNs === CONSOLE_PERIOD_NS);
  assert.deepEqual(guest.screen(), CONSOLE);
  assert.deepEqual(display.info.mode, consoleMode);
  assert.equal(layer.displays[0], display);
  assertOnGrid(await seen.sample(20), CONSOLE_PERIOD_NS);
});

test('follows a disconnect and a reconnect by their uevents', async (t) => {
  const layer = await startDrmLayer(t);
  t.after(guest.reconnect);
  guest.disconnect();
  await until('the disconnect, before any poll', () => layer.displays.length === 0, 4000);
  guest.reconnect();
  await until('the reconnect', () => layer.displays.length === 1);
  assertOnGrid(await observe(layer.displays[0]).sample(20), CONSOLE_PERIOD_NS);
});

test('does not open a card with nothing connected', async (t) => {
  t.after(guest.reconnect);
  guest.disconnect();
  const layer = await startDrmLayer(t);
  assert.deepEqual([guest.cardClients(), names(layer), layer.snapshot.hasVblank], [[], [], true]);
  guest.reconnect();
  await until('the display', () => layer.displays.length === 1);
});

test('survives the card being removed and restored, and warns once', async (t) => {
  const layer = await startDrmLayer(t);
  observe(layer.displays[0]).sampleForever();
  await guest.removeCard();
  await until('the loss', () => !layer.snapshot.hasVblank && layer.displays.length === 0);
  layer.refresh();
  await sleep(600);
  assert.match(layer.warnings.at(-1), /\/dev\/dri/);
  assert.equal(new Set(layer.warnings).size, layer.warnings.length);

  guest.restoreCard();
  await until('the card', () => layer.snapshot.cards[0]?.displays[0]?.active);
  assert.deepEqual(names(layer), ['Virtual-1']);
  assertOnGrid(await observe(layer.displays[0]).sample(20), CONSOLE_PERIOD_NS);
});

test('finds a second card that appears late, also through a link', async (t) => {
  const link = '/tmp/second-card';
  fs.symlinkSync('/dev/dri/card1', link);
  const all = await startDrmLayer(t);
  const one = await startDrmLayer(t, link);
  assert.deepEqual(one.snapshot.problems, [`${link} does not exist`]);

  guest.loadDriver('vkms2');
  t.after(() => guest.unloadDriver('vkms2'));
  await until('the second card', () => all.displays.length === 2 && one.displays.length === 1);
  assert.deepEqual([names(all), names(one)], [['Virtual-1', 'Virtual-2'], ['Virtual-2']]);

  const second = all.displays[1];
  await sleep(1000);
  assert.equal(guest.screen(1).active, false, 'we lit a card that was dark');
  const quit = await guest.switchMode('800x600', 1);
  await until('its mode', () => second.info.mode.periodNs === SVGA_PERIOD_NS).catch(quit);
  const [first, other] = await Promise.all(all.displays.map((d) => observe(d).sample(20))).finally(quit);
  assert.equal(all.displays[1], second);
  assertOnGrid(first, CONSOLE_PERIOD_NS);
  assertOnGrid(other, SVGA_PERIOD_NS);
});

test('offers a timer display for a driver without vblank, until it is unplugged', async (t) => {
  guest.loadDriver('bochs');
  const layer = await startDrmLayer(t, '/dev/dri/card1');
  t.after(() => guest.unloadDriver('bochs'));
  const [{ info }] = layer.displays;
  assert.deepEqual([layer.snapshot.hasVblank, info.source, info.fallback], [false, 'timer', true]);
  assert.match(info.reason, /bochs.*no vblank/);
  assert.deepEqual(layer.snapshot.problems, [info.reason]);

  guest.unplugBochs();
  await until('the unplug', () => layer.displays.length === 0);
});
