// The protocols, against a stand-in for systemd. test/kms/systemd runs the real one.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { inCheckout, scratchFolder, startDaemon, startProcess, until } from '../support/daemon.js';
import { rawClient } from '../support/raw-client.js';

const PRINT_DATAGRAMS = `
import socket, sys
s = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM); s.bind(sys.argv[1].replace("@", "\\0", 1))
print("bound", flush=True)
while True: print(s.recv(4096).decode().replace("\\n", " "), flush=True)`;

const PASS_SOCKET = `
import os, socket, sys
s = socket.socket(socket.AF_UNIX, getattr(socket, sys.argv[1])); s.bind(sys.argv[2]); s.listen()
os.dup2(s.fileno(), 3); os.set_inheritable(3, True)
os.execve(sys.argv[3], sys.argv[3:], {**os.environ, "LISTEN_FDS": "1", "LISTEN_PID": str(os.getpid())})`;

async function listenAt(path) {
  const { output } = startProcess(['python3', '-c', PRINT_DATAGRAMS, path]);
  await until(() => output.stdout);
  return () => output.stdout.split('\n').slice(1, -1);
}

test.each(['', '@'])('it reports ready, reloading and stopping at %jPATH', async (prefix) => {
  const NOTIFY_SOCKET = prefix + join(scratchFolder(), 'notify');
  const heard = await listenAt(NOTIFY_SOCKET);
  const daemon = await startDaemon({ env: { NOTIFY_SOCKET } });
  await until(() => heard().length === 1);
  writeFileSync(daemon.configFile, 'nonsense');
  daemon.child.kill('SIGHUP');
  await until(() => heard().length === 3);
  daemon.child.kill('SIGTERM');
  await until(() => heard().length === 4);
  expect(heard()).toEqual([
    'READY=1',
    expect.stringMatching(/^RELOADING=1 MONOTONIC_USEC=\d+$/),
    expect.stringMatching(/^READY=1 STATUS=the last reload failed/),
    'STOPPING=1',
  ]);
});

test('vsyncd reload returns once the new settings hold, and fails on a bad file', async () => {
  const daemon = await startDaemon();
  const client = await rawClient(daemon.socket);
  writeFileSync(daemon.configFile, 'durations.app = "4ms"');
  const [, status] = await Promise.all([client.call('reload'), client.call('status')]);
  expect(status.displays[0].sources.app.workDurationNs).toBe(4e6);
  expect(await daemon.cli('reload')).toMatchObject({ code: 0, stdout: `reloaded ${daemon.configFile}\n` });
  writeFileSync(daemon.configFile, 'durations.ap = "5ms"');
  expect(await daemon.cli('reload')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/did you mean "app".*from before it hold/s),
  });
});

test('a resting display is measured for a status and a scrape, but not for the watchdog or /healthz', async () => {
  const NOTIFY_SOCKET = join(scratchFolder(), 'notify');
  await listenAt(NOTIFY_SOCKET);
  const start = () => startDaemon({ env: { NOTIFY_SOCKET, WATCHDOG_USEC: '600000' } });
  const [asked, scraped] = await Promise.all([start(), start()]);
  const samples = async () => (await scraped.scrape())['vsyncd_samples_taken_total{display="timer-0"}'];
  await Promise.all([asked, scraped].map(({ log }) => until(() => log().includes('is locked'))));
  const client = await rawClient(asked.socket);
  await sleep(500);
  const [{ counters }] = (await client.call('status')).displays;
  const before = await samples();
  // A display is measured again once its last sample is 4 s old.
  await sleep(4500);
  await fetch(`${asked.url}/healthz`);
  await sleep(500);
  const [after] = (await client.call('status')).displays;
  expect(after.counters.resyncs).toBe(counters.resyncs + 1);
  expect(after.lastSampleAgeNs).toBeLessThan(450e6);
  expect(await samples()).toBeGreaterThan(before);
});

test('the watchdog is fed only while the timing thread is alive', async () => {
  const [NOTIFY_SOCKET, FAULT_FILE] = ['notify', 'fault'].map((name) => join(scratchFolder(), name));
  const heard = await listenAt(NOTIFY_SOCKET);
  const VSYNCD_ADDON = inCheckout('test/faults/failing-addon.cjs');
  const daemon = await startDaemon({
    env: { NOTIFY_SOCKET, WATCHDOG_USEC: '150000', VSYNCD_ADDON, FAULT_FILE },
  });
  await until(() => heard().filter((line) => line === 'WATCHDOG=1').length > 3);
  writeFileSync(FAULT_FILE, 'hang');
  await until(() => daemon.log().includes('the timing thread does not answer'));
  const fed = heard().length;
  await sleep(300);
  expect(heard()).toHaveLength(fed);
});

test('it serves a socket that was passed to it, and refuses one of another kind', async () => {
  const activate = (kind, path) => startDaemon({ wrapper: ['python3', '-c', PASS_SOCKET, kind, path] });
  const path = join(scratchFolder(), 'passed');
  const daemon = await activate('SOCK_STREAM', path);
  expect(daemon.log()).toContain(`listening at ${path}`);
  expect((await (await rawClient(path)).call('status')).pid).toBe(daemon.child.pid);
  const refused = await activate('SOCK_SEQPACKET', `${path}2`).then(({ log }) => log(), String);
  expect(refused).toMatch(/must pass one listening socket/);
});
