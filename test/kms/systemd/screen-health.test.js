// No program here is a client of the daemon, so the displays rest and take few vblanks.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { inCheckout } from '../../support/checkout.js';
import { startDaemon } from '../support/daemon.js';
import { nowS, startDrawing } from '../support/drawing.js';
import { blank, disconnect, reconnect, screen, unblank, unloadDriver, until } from '../support/guest.js';
import { startAnimation, startWeston } from '../support/weston.js';

const FLIPPER = inCheckout('test/kms/support/flipper.js');
const TIMEOUT_MS = 45_000;
const METRICS = {
  connected: 'display_connected',
  fallback: 'display_fallback',
  lit: 'screen_lit',
  rateHz: 'screen_update_rate_hertz',
  unchangedS: 'screen_unchanged_seconds',
};
const UNTOLD = { connected: 1, fallback: 0, lit: 1 };

let daemon;

/** Those that are there. */
async function metricsOf(name) {
  const text = await daemon.scrape();
  return Object.fromEntries(
    Object.entries(METRICS).flatMap(([key, metric]) => {
      const value = new RegExp(`^vsyncd_${metric}\\{display="${name}"\\} (.+)$`, 'm').exec(text)?.[1];
      return value === undefined ? [] : [[key, Number(value)]];
    }),
  );
}

/** By `status`, and seldom: on the emulated CPU, scrapes would slow down the program that flips. */
async function screenWhen(name, holds) {
  const seen = [];
  const probe = async () => {
    await sleep(700);
    seen.push((await daemon.controller.status()).screens.find((each) => each.name === name));
    return seen.at(-1) && holds(seen.at(-1)) && seen.at(-1);
  };
  return until(`${holds}`, probe, TIMEOUT_MS).catch((error) => {
    throw new Error(`${error.message}, after ${JSON.stringify(seen.slice(-5))}`);
  });
}

const setWatching = (on) => daemon.reconfigure(`displays.watch_screens = ${on}`);

/** The emulated CPU may not reach a rate that was asked for, so the reading is held against the frames made. */
async function assertFollows(t, name, program, label) {
  const startS = nowS();
  const madeHz = () => program.rateSince(Math.max(startS + 0.3, nowS() - 5));
  const { updateRateHz } = await screenWhen(name, (now) => Math.abs(now.updateRateHz / madeHz() - 1) < 0.1);
  t.diagnostic(
    `${label}: made ${madeHz().toFixed(1)}, read ${updateRateHz.toFixed(1)} after ${(nowS() - startS).toFixed(1)} s`,
  );
  const { rateHz, unchangedS } = await metricsOf(name);
  assert.ok(rateHz > 0 && unchangedS < 3, `${rateHz} Hz, unchanged for ${unchangedS} s`);
}

async function assertFreezes(t, name, { framesS }) {
  await sleep(5000);
  const { rateHz, unchangedS } = await metricsOf(name);
  const report = `unchanged for ${unchangedS.toFixed(1)} s, ${(nowS() - framesS.at(-1)).toFixed(1)} s after the last frame`;
  t.diagnostic(report);
  assert.ok(rateHz === 0 && unchangedS > 3 && unchangedS < nowS() - framesS.at(-1) + 1.5, report);
}

async function watchWeston(t) {
  const name = 'Virtual-1';
  const stopWeston = await startWeston();
  t.after(() => screen().owner === 'weston' && stopWeston());
  const client = await startAnimation(t);

  t.after(() => setWatching(true));
  setWatching(false);
  await screenWhen(name, ({ state }) => state === 'unwatched');
  assert.deepEqual(await metricsOf(name), UNTOLD);
  setWatching(true);
  await assertFollows(t, name, client, 'weston');

  // Weston's clock changes the picture once a minute, at a time of its own, so a second try is safe from it.
  client.child.kill('SIGSTOP');
  await assertFreezes(t, name, client).catch(() => assertFreezes(t, name, client));
  client.child.kill('SIGCONT');
  await screenWhen(name, ({ updateRateHz }) => updateRateHz > 5);

  stopWeston();
  await until('the console', () => screen().owner === '[fbcon]');
  await screenWhen(name, ({ state }) => state === 'frozen');
  assert.equal((await metricsOf(name)).rateHz, 0);
}

async function blankAndUnplug(t) {
  const name = 'Virtual-1';
  t.after(unblank);
  blank();
  await screenWhen(name, ({ state }) => state === 'dark');
  assert.deepEqual(await metricsOf(name), { ...UNTOLD, lit: 0 });
  unblank();

  t.after(reconnect);
  disconnect();
  await screenWhen(name, ({ state }) => state === 'unplugged');
  await sleep(2000);
  assert.deepEqual(await metricsOf(name), { connected: 0 });
  reconnect();
  await screenWhen(name, ({ state }) => state !== 'unplugged');
  assert.equal((await metricsOf(name)).connected, 1);
}

/** Adds a card, and lights it. One change of framebuffer is no flip yet. */
async function startFlipper(t, card, driver, ...parameters) {
  const name = `Virtual-${card + 1}`;
  execFileSync('/guest/busybox', ['insmod', `/guest/modules/${driver}.ko`, ...parameters]);
  const flipper = startDrawing(t, [process.execPath, FLIPPER, `/dev/dri/card${card}`]);
  await until('the flipper', () => screen(card).owner === 'node');
  await screenWhen(name, ({ state }) => state === 'unknown');
  const flip = (plan) => flipper.child.stdin.write(`${JSON.stringify(plan)}\n`);
  const follow = (plan) => {
    flip(plan);
    return assertFollows(t, name, flipper, JSON.stringify(plan));
  };
  return { ...flipper, name, flip, follow };
}

test('screen health', async (t) => {
  daemon = await startDaemon(t, { args: [] });
  t.after(() => rmSync('/run/vsyncd', { recursive: true, force: true }));
  for (const driver of ['vkms2', 'bochs']) t.after(() => unloadDriver(driver));

  await t.test('the console never flips, so it cannot be told', async () => {
    await sleep(1000);
    assert.deepEqual(await metricsOf('Virtual-1'), UNTOLD);
  });
  await t.test('the rate of weston is read, and it freezes with its client or its end', watchWeston);
  await t.test('a blank screen is dark, and an unplugged one stays at 0', blankAndUnplug);

  await t.test(
    'the rate is that of the flips, with two buffers, with three, and on an overlay',
    async (t) => {
      const { name, follow } = await startFlipper(t, 1, 'vkms2', 'enable_overlay=1');
      await follow({ rate: 20, buffers: 3 });
      await follow({ rate: 60, buffers: 2 });
      await follow({ rate: 24, buffers: 2, overlay: true });
      await follow({ rate: 1, buffers: 2 });
      for (let i = 0; i < 5; i++) assert.equal((await screenWhen(name, () => true)).state, 'updating');
    },
  );

  await t.test('a screen on a fallback timer is watched too', async (t) => {
    const flipper = await startFlipper(t, 2, 'bochs');
    await flipper.follow({ rate: 30, buffers: 2 });
    assert.equal((await metricsOf(flipper.name)).fallback, 1);
    flipper.flip({ rate: 0 });
    await assertFreezes(t, flipper.name, flipper);
  });
});
