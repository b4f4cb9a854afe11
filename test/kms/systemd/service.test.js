// One operator's day, in order: each test goes on from the one before.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { assertNeverBack, assertPredicts, attach } from '../support/daemon.js';
import { CLI, CONSOLE_PERIOD_NS, cardClients, recordVblanks, screen, until } from '../support/guest.js';
import { startWeston } from '../support/weston.js';

const CONFIG = '/etc/vsyncd/vsyncd.toml';
const INSTALLED_CLI = '/usr/local/lib/vsyncd/dist/cli.js';

const run = (command, ...args) => execFileSync(command, args, { encoding: 'utf8', stdio: 'pipe' });
const vsyncd = (...args) => run(process.execPath, CLI, ...args);
const property = (name) => run('systemctl', 'show', '--value', '-p', name, 'vsyncd').trim();
const journal = () => run('journalctl', '--no-pager', '-o', 'cat', '-u', 'vsyncd');
const status = () => JSON.parse(vsyncd('status', '--json'));
const locked = () => until('a lock', () => status().displays[0]?.state === 'locked', 60_000);

function asUser(groups, ...args) {
  const user = ['--reuid=1000', '--regid=1000', groups ? `--groups=${groups}` : '--clear-groups'];
  const [node] = /\S*node/.exec(property('ExecStart').split('argv[]=')[1]);
  return spawnSync('setpriv', [...user, node, INSTALLED_CLI, ...args], { encoding: 'utf8', cwd: '/' });
}

async function assertRightFrames(t, client) {
  await locked();
  const kernel = await recordVblanks();
  t.after(kernel.stop);
  await assertPredicts(client, kernel, CONSOLE_PERIOD_NS, 60);
  await kernel.stop();
}

test('a dry run changes nothing, and an install starts the service', async () => {
  run('systemctl', 'is-system-running', '--wait');
  assert.deepEqual(
    readdirSync('/dev/dri').filter((name) => name.startsWith('card')),
    ['card0'],
  );
  assert.match(
    vsyncd('service', 'install', '--dry-run'),
    /would write \/etc\/systemd\/system\/vsyncd\.service/,
  );
  assert.equal(existsSync('/etc/vsyncd'), false);
  assert.match(vsyncd('service', 'install'), /is running, and starts at boot/);
  assert.deepEqual([property('ActiveState'), property('UnitFileState')], ['active', 'enabled']);
  await locked();
  const { pid, realtimePriority, displays } = status();
  assert.deepEqual(
    [realtimePriority, displays[0].source, displays[0].periodNs],
    [10, 'drm', CONSOLE_PERIOD_NS],
  );
  assert.equal(run('stat', '-c', '%U', `/proc/${pid}`), 'vsyncd\n');
  assert.deepEqual(cardClients(), [{ command: 'node', pid, master: false }]);
  assert.match(journal(), /^listening at \/run\/vsyncd\/vsyncd\.sock$/m);
  assert.equal(run('journalctl', '-q', '-o', 'cat', '-p', 'warning', '-u', 'vsyncd'), '');
});

test('systemd-analyze rates its exposure at 2.0 or better', (t) => {
  const rating = /exposure level for vsyncd\.service: ([\d.]+)/.exec(
    run('systemd-analyze', 'security', 'vsyncd'),
  )[1];
  t.diagnostic(`exposure ${rating}`);
  assert.ok(Number(rating) <= 2);
});

test('groups decide who connects and who administers', () => {
  assert.match(asUser('', 'watch', '--count', '1').stderr, /only members of group/);
  assert.equal(
    JSON.parse(asUser('vsyncd', 'watch', '--count', '1', '--json').stdout).frameIntervalNs,
    CONSOLE_PERIOD_NS,
  );
  assert.match(asUser('vsyncd', 'ctl', 'touch').stderr, /for administrators/);
  assert.equal(asUser('vsyncd-admin', 'ctl', 'touch').status, 0);
});

test('it is scraped', async () => {
  const metrics = await (await fetch('http://127.0.0.1:9479/metrics')).text();
  assert.match(metrics, /^vsyncd_display_state\{display="Virtual-1",state="locked"\} 1$/m);
  assert.match(metrics, /^vsyncd_process_resident_memory_bytes \d+$/m);
});

test('a reload takes a good file, and refuses a bad one', async () => {
  const pid = property('MainPID');
  const good = readFileSync(CONFIG, 'utf8').replace(/^#app = "8ms".*/m, 'app = "8ms"');
  writeFileSync(CONFIG, good);
  run('systemctl', 'reload', 'vsyncd');
  await until('the new duration', () => status().displays[0].sources.app.workDurationNs === 8e6);
  appendFileSync(CONFIG, 'min_hs = 3\n');
  assert.throws(() => run('systemctl', 'reload', 'vsyncd'));
  await until('the journal', () => /min_hs is not known; did you mean "min_hz"/.test(journal()));
  assert.deepEqual([status().displays[0].sources.app.workDurationNs, property('MainPID')], [8e6, pid]);
  writeFileSync(CONFIG, good);
});

for (const [name, signal] of [
  ['kill -9', 'SIGKILL'],
  ['a hang, by the watchdog,', 'SIGSTOP'],
]) {
  test(`after ${name} it comes back, and a client gets right frames again`, async (t) => {
    const client = await attach(t);
    await client.next(5);
    const pid = property('MainPID');
    process.kill(Number(pid), signal);
    await until(
      'a new daemon',
      () => ![pid, '0'].includes(property('MainPID')) && property('ActiveState') === 'active',
      90_000,
    );
    await until(
      'real events',
      () => client.events.some(({ synthetic }) => synthetic) && !client.events.at(-1).synthetic,
    );
    await assertRightFrames(t, client);
    assertNeverBack(client.events);
  });
}

test('the watchdog is fed, and a client starts a stopped service', async () => {
  run('systemctl', 'stop', 'vsyncd.service');
  assert.equal(property('ActiveState'), 'inactive');
  await until('activation', () => spawnSync(process.execPath, [CLI, 'status']).status === 0, 60_000);
  const [pid, fed] = [property('MainPID'), property('WatchdogTimestampMonotonic')];
  await sleep(11_000);
  assert.equal(property('MainPID'), pid);
  assert.ok(Number(property('WatchdogTimestampMonotonic')) > Number(fed));
});

for (const order of ['after', 'before']) {
  test(`weston, started ${order} us, is master, and our frames are right beside it`, async (t) => {
    if (order === 'before') run('systemctl', 'stop', 'vsyncd.service');
    const stop = await startWeston();
    try {
      run('systemctl', 'start', 'vsyncd.service');
      const client = await attach(t);
      await client.next(60);
      await assertRightFrames(t, client);
      assert.deepEqual(
        cardClients()
          .filter(({ master }) => master)
          .map(({ command }) => command),
        ['weston'],
      );
      assert.equal(screen().owner, 'weston');
    } finally {
      stop();
    }
    await until('the console', () => screen().owner === '[fbcon]');
  });
}

test('a second install and an uninstall both keep the configuration', () => {
  const config = readFileSync(CONFIG, 'utf8');
  assert.match(vsyncd('service', 'install'), /keep \/etc\/vsyncd\/vsyncd\.toml/);
  assert.equal(property('ActiveState'), 'active');
  vsyncd('service', 'uninstall');
  assert.equal(property('LoadState'), 'not-found');
  assert.deepEqual([INSTALLED_CLI, '/run/vsyncd/vsyncd.sock'].filter(existsSync), []);
  assert.equal(readFileSync(CONFIG, 'utf8'), config);
});
