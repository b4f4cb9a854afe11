// The Debian package under systemd, on Debian's own Node. Each test goes on from the one before.

import assert from 'node:assert/strict';
import { execSync, spawnSync } from 'node:child_process';
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { after, before, test } from 'node:test';
import { inCheckout } from '../../support/checkout.js';
import { CLI, CONSOLE_PERIOD_NS, cardClients, until } from '../support/guest.js';

const { deb, debian } = JSON.parse(readFileSync(inCheckout('build-deb/guest.json')));
const CONFIG = '/etc/vsyncd/vsyncd.toml';
const INSTALL = `dpkg --no-triggers --install '${deb}'`;

const sh = (script) => execSync(script, { encoding: 'utf8', stdio: 'pipe' }).trim();
const attempt = (script) => spawnSync(script, { shell: true, encoding: 'utf8' });
const property = (name) => sh(`systemctl show --value -p ${name} vsyncd`);

// The guest's /usr is the host's, and read-only. This lays a writable one over it, in memory, which also has Debian's
// Node, its libraries, and a package database that knows them.
before(() => {
  sh('systemctl is-system-running --wait');
  sh(`set -e
      mkdir -p /var/tmp/usr/upper /var/tmp/usr/work
      cp -a '${debian}/var/lib/dpkg' /var/lib
      mount -t overlay -o 'lowerdir=/usr:${debian}/usr,upperdir=/var/tmp/usr/upper,workdir=/var/tmp/usr/work' usr /usr
      cp --remove-destination '${debian}/usr/bin/node' /usr/bin/node`);
  // A host that is a container has this file, which forbids packages to start services.
  sh('rm -f /usr/sbin/policy-rc.d');
});
after(() => {
  attempt('dpkg --no-triggers --purge vsyncd; userdel vsyncd; groupdel vsyncd-admin');
  sh('umount --lazy /usr; rm -rf /var/lib/dpkg /var/tmp/usr /etc/vsyncd');
  // The next file reads the same unit's journal.
  sh('journalctl --rotate; sleep 2; journalctl --vacuum-time=1s');
});

test('installing it starts the service, which locks to the display', async () => {
  sh(INSTALL);
  assert.deepEqual([property('ActiveState'), property('UnitFileState')], ['active', 'enabled']);
  const { pid, realtimePriority, displays } = await until('a lock', () => {
    const status = JSON.parse(sh('vsyncd status --json'));
    return status.displays[0]?.state === 'locked' && status;
  });
  assert.deepEqual(
    [realtimePriority, displays[0].source, displays[0].periodNs],
    [10, 'drm', CONSOLE_PERIOD_NS],
  );
  assert.equal(sh(`stat -c %U /proc/${pid}`), 'vsyncd');
  assert.match(sh(`/proc/${pid}/exe --version`), /^v18\./);
  assert.deepEqual(
    cardClients().map((client) => [client.pid, client.master]),
    [[pid, false]],
  );
  assert.equal(JSON.parse(sh('vsyncd watch --json --count 1')).frameIntervalNs, CONSOLE_PERIOD_NS);
  assert.equal(sh('journalctl -q -o cat -p warning -u vsyncd'), '');
  sh('systemctl reload vsyncd');
});

test('"service install" and "service uninstall" leave it running', () => {
  const pid = property('MainPID');
  assert.match(attempt(`node '${CLI}' service install`).stderr, /already provides the service/);
  assert.match(attempt(`node '${CLI}' service uninstall`).stderr, /apt remove vsyncd/);
  assert.equal(property('MainPID'), pid);
});

test('an upgrade restarts it, and keeps a changed configuration', () => {
  const pid = property('MainPID');
  appendFileSync(CONFIG, '# Changed.\n');
  sh(INSTALL);
  assert.equal(property('ActiveState'), 'active');
  assert.notEqual(property('MainPID'), pid);
  assert.match(readFileSync(CONFIG, 'utf8'), /# Changed/);
});

test('a purge stops it, and takes the socket and the configuration away', () => {
  sh('dpkg --no-triggers --purge vsyncd');
  assert.deepEqual([property('ActiveState'), property('LoadState')], ['inactive', 'not-found']);
  assert.deepEqual([CONFIG, '/run/vsyncd/vsyncd.sock'].filter(existsSync), []);
});

test('after "service install", the package refuses, and the line that it prints makes way for it', () => {
  sh(`node '${CLI}' service install`);
  const pid = property('MainPID');
  const { status, stderr } = attempt(INSTALL);
  assert.deepEqual([status, property('MainPID')], [1, pid]);

  sh(/sudo (.* service uninstall)/.exec(stderr)[1]);
  // Both write the same configuration, so dpkg has no question to ask.
  sh(INSTALL);
  assert.equal(property('ActiveState'), 'active');
  assert.match(property('ExecStart'), / \/usr\/lib\/vsyncd\//);
});
