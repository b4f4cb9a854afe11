import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from '../../support/daemon.js';

const STATES = {
  lit: { status: 'connected', enabled: 'enabled', dpms: 'On', modes: '1024x768' },
  blanked: { status: 'connected', enabled: 'enabled', dpms: 'Off', modes: '1024x768' },
  // One that was never lit still reads On.
  detached: { status: 'connected', enabled: 'disabled', dpms: 'On', modes: '1024x768' },
  unprobed: { status: 'connected', enabled: 'disabled', dpms: 'Off', modes: '' },
  unplugged: { status: 'disconnected', enabled: 'enabled', dpms: 'On', modes: '' },
};

/** A card's folder in sysfs, with the one connector DP-1. */
export function fakeSysfs(initial) {
  const cardPath = scratchFolder();
  const connectorPath = join(cardPath, 'card0-DP-1');
  mkdirSync(connectorPath);
  const set = (state) => {
    for (const [name, text] of Object.entries(STATES[state]))
      writeFileSync(join(connectorPath, name), `${text}\n`);
  };
  set(initial);
  return { cardPath, connectorPath, set };
}
