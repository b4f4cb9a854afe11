// The "panel" driver of test/kms/host/panel, in vkms's place as card0.
import fs from 'node:fs';
import { after } from 'node:test';
import { removeCard, restoreCard } from './guest.js';

const PARAMETERS = '/sys/module/panel/parameters';

/** For all tests of the calling file. It is no `before` hook, since Node 20 runs a file's hooks all at once. */
export async function usePanel() {
  const replace = (from, to) => removeCard(from).then(() => restoreCard(to));
  await replace('vkms', 'panel');
  after(() => replace('panel', 'vkms'));
}

/** Sets parameters of panel.c, until the test `t` ends. */
export function setQuirks(t, quirks) {
  for (const [name, value] of Object.entries(quirks)) {
    fs.writeFileSync(`${PARAMETERS}/${name}`, `${value}`);
    t.after(() => fs.writeFileSync(`${PARAMETERS}/${name}`, '0'));
  }
}

/** How many `ioctls` or `interrupts` the driver sees while `action` runs. */
export async function countDuring(name, action) {
  const read = () => Number(fs.readFileSync(`${PARAMETERS}/${name}`, 'utf8'));
  const start = read();
  await action();
  return read() - start;
}

/** Connects the display as a hotplug interrupt does: it has no modes until somebody probes it. */
export const plugIn = () => fs.writeFileSync(`${PARAMETERS}/plug`, '1');
