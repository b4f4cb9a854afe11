// What a test can do to the guest's displays.

import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { inCheckout } from '../../support/checkout.js';

if (process.env.VSYNCD_GUEST !== '1')
  throw new Error('these tests unload drivers: run them with npm run test:kms');

export const CARD = '/dev/dri/card0';
export const CLI = inCheckout('dist/cli.js');
/** 1024x768, which the console sets: 1344 x 806 pixels at 65,000 kHz. */
export const CONSOLE_PERIOD_NS = 16_665_600;
/** 800x600: 1056 x 628 pixels at 40,000 kHz. */
export const SVGA_PERIOD_NS = 16_579_200;

/** Waits until `probe` gives something true, and returns that. */
export async function until(what, probe, timeoutMs = 90_000) {
  for (const end = performance.now() + timeoutMs; performance.now() < end; await sleep(50)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`timed out waiting for ${what}`);
}

export const blank = () => fs.writeFileSync('/sys/class/graphics/fb0/blank', '4');
export const unblank = () => fs.writeFileSync('/sys/class/graphics/fb0/blank', '0');

function forceStatus(status) {
  fs.writeFileSync('/sys/class/drm/card0-Virtual-1/status', status);
  // A real hotplug comes with a uevent; a forced status does not.
  fs.writeFileSync('/sys/class/drm/card0/uevent', 'change');
}
export const disconnect = () => forceStatus('off');
export const reconnect = () => forceStatus('detect');

/** `vkms` is card0, `vkms2` a second card like it, `bochs` one without vblank, and `vgem` one without connectors. */
export function loadDriver(name) {
  execFileSync('/guest/busybox', ['insmod', `/guest/modules/${name}.ko`]);
}

/** Waits until nobody has the driver's card open, since a module in use cannot go. */
export function unloadDriver(name) {
  return until(`${name} to unload`, () => spawnSync('/guest/busybox', ['rmmod', name]).status === 0);
}

/** vkms cannot be unplugged while open. So its device file goes first, and the driver once it is let go. */
export async function removeCard(driver = 'vkms') {
  fs.unlinkSync(CARD);
  fs.writeFileSync('/sys/class/drm/card0/uevent', 'change');
  await unloadDriver(driver);
}

export function restoreCard(driver = 'vkms') {
  loadDriver(driver);
  execFileSync('chgrp', ['video', CARD]);
  fs.chmodSync(CARD, 0o660);
}

/** A true hot unplug, under whoever has the card open. */
export function unplugBochs() {
  const driver = '/sys/bus/pci/drivers/bochs-drm';
  fs.writeFileSync(
    `${driver}/unbind`,
    fs.readdirSync(driver).find((name) => name.startsWith('0000:')),
  );
}

function debugFile(card, name) {
  if (!fs.existsSync('/sys/kernel/debug/dri'))
    execFileSync('mount', ['-t', 'debugfs', 'none', '/sys/kernel/debug']);
  return fs.readFileSync(`/sys/kernel/debug/dri/${card}/${name}`, 'utf8');
}

/** Who has a card open. Like `screen`, it does not open the card, which could itself change the picture. */
export function cardClients(card = 0) {
  const rows = debugFile(card, 'clients').trim().split('\n').slice(1);
  return rows.map((row) => {
    const [, command, pid, master] = /^\s*(.+?)\s+(\d+)\s+\d+\s+([yn])\s/.exec(row);
    return { command, pid: Number(pid), master: master === 'y' };
  });
}

/** What a card shows. `owner` made the framebuffer: `[fbcon]` is the console. */
export function screen(card = 0) {
  const state = debugFile(card, 'state');
  return {
    active: /^\s*active=1/m.test(state),
    size: /mode: "(\d+x\d+)/.exec(state)?.[1],
    owner: /allocated by = (.+)/.exec(state)?.[1],
  };
}

/** Has modetest take the card as master and set a mode. Returns a function that makes it exit. */
export async function switchMode(size, card = 0) {
  const [driver, connector] = card === 0 ? ['vkms', 'Virtual-1'] : ['vkms2', 'Virtual-2'];
  const modetest = spawn('modetest', ['-M', driver, '-s', `${connector}:${size}`], {
    stdio: ['pipe', 'ignore', 'inherit'],
  });
  const exited = once(modetest, 'exit');
  const quit = async () => {
    modetest.stdin.end();
    await exited;
  };
  try {
    await until(
      `modetest to show ${size}`,
      () => screen(card).owner === 'modetest' && screen(card).size === size,
    );
  } catch (error) {
    await quit();
    throw error;
  }
  return quit;
}

/**
 * Records a card's vblanks in another process, through none of our code. `vblanks` grows by `{sequence, timeNs}`
 * until `stop`. Meanwhile the card is open and its interrupt stays on, so vkms keeps its phase.
 */
export async function recordVblanks(card = CARD) {
  const script = fileURLToPath(new URL('read-vblanks.js', import.meta.url));
  const reader = spawn(process.execPath, [script, card], { stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(reader, 'exit');
  const vblanks = [];
  createInterface(reader.stdout).on('line', (line) => vblanks.push(JSON.parse(line)));
  const stop = async () => {
    reader.kill();
    await exited;
  };
  try {
    await until('the first vblank', () => vblanks.length > 0);
  } catch (error) {
    await stop();
    throw error;
  }
  return { vblanks, stop };
}
