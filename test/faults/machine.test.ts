import { once } from 'node:events';
import { existsSync, renameSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { inCheckout, runCli, scratchFolder, startDaemon, until } from '../support/daemon.js';
import { rawClient } from '../support/raw-client.js';
import { steps } from '../support/series.js';
import { startWitnessed } from './witness.js';

async function startFallible() {
  const file = join(scratchFolder(), 'fault');
  const daemon = await startWitnessed({
    env: { VSYNCD_ADDON: inCheckout('test/faults/failing-addon.cjs'), FAULT_FILE: file },
  });
  const cause = (fault) => {
    writeFileSync(`${file}.new`, fault);
    renameSync(`${file}.new`, file);
  };
  return { ...daemon, cause };
}

test('out of descriptors, it says so to newcomers, is still scraped, and recovers', async () => {
  const daemon = await startWitnessed({ wrapper: ['sh', '-c', 'ulimit -n 120; exec "$@"', 'sh'] });
  const crowd = await Promise.all(Array.from({ length: 150 }, () => rawClient(daemon.socket)));
  await crowd.at(-1).ended;
  expect(crowd.at(-1).messages[0].error.message).toMatch(/out of descriptors/);
  expect((await crowd[0].request('connect', { transport: 'tube' })).error.message).toMatch(
    /out of descriptors/,
  );
  expect((await daemon.scrape()).vsyncd_connections_refused_total).toBeGreaterThan(80);
  for (const { socket } of crowd) socket.destroy();
  await until(async () => (await daemon.cli('watch', '--count', '1')).code === 0);
  await daemon.expectFramesKept();
});

test('direct clients share a page, so each takes only one descriptor, unless it may name a display that is absent', async () => {
  const daemon = await startWitnessed({ wrapper: ['sh', '-c', 'ulimit -n 120; exec "$@"', 'sh'] });
  const crowd = await Promise.all(Array.from({ length: 50 }, () => rawClient(daemon.socket)));
  const connect = (client, params) => client.request('connect', { transport: 'direct', ...params });
  for (const client of crowd.slice(20)) expect((await connect(client)).error).toBeUndefined();
  const waiting = await Promise.all(
    crowd.slice(0, 20).map((client, i) => connect(client, { display: `DP-${i}`, waitForDisplay: true })),
  );
  expect(waiting.some(({ error }) => /out of descriptors/.test(error?.message))).toBe(true);
  for (const { socket } of crowd) socket.destroy();
  await daemon.expectFramesKept();
});

test('with the metrics port taken it serves frames, and takes the port when it is free', async () => {
  const squatter = createServer().listen(0, '127.0.0.1');
  await once(squatter, 'listening');
  const address = `127.0.0.1:${squatter.address().port}`;
  const daemon = await startWitnessed({ args: ['--metrics', address] });
  expect(daemon.log()).toMatch(/no metrics for now: .*EADDRINUSE/);
  squatter.close();
  await until(() => daemon.log().includes(`metrics at http://${address}`));
  expect((await fetch(`http://${address}/healthz`)).status).toBe(200);
  await daemon.expectFramesKept();
});

test('slow HTTP clients give way to a scrape', async () => {
  const daemon = await startWitnessed();
  const slow = Array.from({ length: 200 }, (_, index) => {
    const socket = connect(new URL(daemon.url).port, '127.0.0.1').on('error', () => {});
    onTestFinished(() => void socket.destroy());
    // Half never finish their request, and half never read their replies.
    if (index % 2) socket.resume().write('GET /metrics HTTP/1.1\r\nHost');
    else socket.write('GET /metrics HTTP/1.1\r\nHost: x\r\n\r\n'.repeat(20));
    return socket;
  });
  await until(() => slow.filter(({ destroyed }) => destroyed).length > 50);
  expect((await daemon.scrape())['vsyncd_clients{transport="json"}']).toBe(1);
  await daemon.expectFramesKept();
});

test('a log reader that stops costs log lines, and nothing else', async () => {
  const daemon = await startWitnessed();
  daemon.child.stderr.pause();
  writeFileSync(daemon.configFile, `[policy]\noverrides = [${'{},'.repeat(1000)}]`);
  for (let i = 0; i < 5; i++) {
    daemon.child.kill('SIGHUP');
    await daemon.witness.next('vsync', 3);
    await daemon.scrape();
  }
  daemon.child.stderr.resume();
  writeFileSync(daemon.configFile, '');
  await until(() => daemon.child.kill('SIGHUP') && /\d+ log lines were dropped/.test(daemon.log()));
  await daemon.expectFramesKept();
});

test('after SIGSTOP and SIGCONT comes no stale frame, and no stall is counted', async () => {
  const daemon = await startWitnessed();
  daemon.child.kill('SIGSTOP');
  await sleep(1500);
  const before = daemon.witness.notified('vsync').length;
  const resumedNs = process.hrtime.bigint();
  daemon.child.kill('SIGCONT');
  await daemon.witness.next('vsync', 10);
  const events = daemon.witness.notified('vsync').slice(before);
  expect(events.filter(({ expectedPresentNs }) => BigInt(expectedPresentNs) < resumedNs)).toEqual([]);
  expect(Math.min(...steps(events, 'timestampNs'))).toBeGreaterThan(30e6);
  expect((await daemon.witness.call('status')).displays[0]).toMatchObject({
    state: 'locked',
    counters: { stalls: 0 },
  });
});

test('a timing thread that throws takes the process with it', async () => {
  const daemon = await startFallible();
  daemon.cause('throw');
  expect(await daemon.exited).toBe(1);
  expect(daemon.log()).toMatch(/the timing thread died: Error: a fault that the test made/);
  expect(existsSync(daemon.socket)).toBe(false);
});

test('a timing thread that hangs fails /healthz', async () => {
  const daemon = await startFallible();
  const health = async () => (await fetch(`${daemon.url}/healthz`)).status;
  expect(await health()).toBe(200);
  daemon.cause('hang');
  await until(async () => (await health()) === 503);
});

test("SIGTERM ends it cleanly; a live daemon's socket is left alone, and a stale one replaced", async () => {
  const first = await startWitnessed();
  const second = await runCli(['serve', '--source', 'timer', '--metrics', 'off', '--socket', first.socket]);
  expect(second).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/another daemon is already listening/),
  });
  await first.expectFramesKept();
  first.child.kill('SIGKILL');
  await first.exited;
  expect(existsSync(first.socket)).toBe(true);
  const third = await startDaemon({ socket: first.socket });
  third.child.kill('SIGTERM');
  expect([await third.exited, existsSync(first.socket)]).toEqual([0, false]);
});
