import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { addon } from '../../src/os/addon.js';
import { receive } from '../../src/os/socket.js';
import { ErrorCode } from '../../src/protocol/rpc-error.js';
import { startDaemon, startProcess, until } from '../support/daemon.js';
import { seededRandom } from '../support/random.js';
import { rawClient } from '../support/raw-client.js';
import { request, startWitnessed } from './witness.js';

const system = addon();

/** A bare descriptor, which nothing reads unless the test does. */
function dial(daemon, text, passedFd = -1) {
  const fd = system.connectStream(daemon.socket);
  expect(system.send(fd, Buffer.from(text), passedFd)).toBe(text.length);
  return fd;
}

async function refusalOf(client) {
  await client.ended;
  return client.messages.at(-1).error;
}

const connectionNamed = async ({ witness }, name) =>
  (await witness.call('status')).connections.find((each) => each.name === name);

test('a client that never reads its tube loses events, but not a one-shot request', async () => {
  const daemon = await startWitnessed();
  const control = dial(
    daemon,
    request('connect', { name: 'deaf', transport: 'tube' }) + request('setVsyncRate', { rate: 1 }),
  );
  const tube = await until(() => receive(control, new Uint8Array(4096)).fds[0]);
  onTestFinished(() => void [control, tube].map(system.close));
  await until(async () => (await connectionNamed(daemon, 'deaf')).eventsDropped > 0);
  system.send(control, Buffer.from(request('setVsyncRate', { rate: 0 }) + request('requestNextVsync')), -1);
  await daemon.witness.next('vsync', 5);
  const stuck = await connectionNamed(daemon, 'deaf');
  expect(stuck.request).toBe('single');

  system.setNonBlocking(tube);
  while (system.read(tube, new Uint8Array(512)) > 0);
  await until(async () => (await connectionNamed(daemon, 'deaf')).request === 'none');
  expect((await connectionNamed(daemon, 'deaf')).eventsSent).toBe(stuck.eventsSent + 1);
  await daemon.expectFramesKept();
});

test('a full tube costs nothing, still counts what it misses, and gets events again once it is read', async () => {
  const daemon = await startWitnessed({ args: ['--hz', '30,500'] });
  const opening =
    request('connect', { name: 'deaf', transport: 'tube', display: 'timer-1' }) +
    request('setVsyncRate', { rate: 1 });
  const control = dial(daemon, opening);
  const tube = await until(() => receive(control, new Uint8Array(4096)).fds[0]);
  onTestFinished(() => void [control, tube].map(system.close));
  await until(async () => (await connectionNamed(daemon, 'deaf')).eventsDropped > 50);
  const full = await connectionNamed(daemon, 'deaf');
  expect(full).toMatchObject({ request: 'periodic', wakeUpNs: null, reading: false });

  system.setNonBlocking(tube);
  while (system.read(tube, new Uint8Array(512)) > 0);
  await until(async () => (await connectionNamed(daemon, 'deaf')).eventsSent > full.eventsSent);
  await daemon.expectFramesKept();
});

test('a client that never reads its replies is no longer served, and its events are dropped until it reads', async () => {
  const daemon = await startWitnessed();
  const fd = dial(
    daemon,
    request('connect', { name: 'deaf' }) +
      request('setVsyncRate', { rate: 1 }) +
      request('status').repeat(1000),
  );
  await until(async () => (await connectionNamed(daemon, 'deaf'))?.eventsDropped > 3);
  const { eventsSent } = await connectionNamed(daemon, 'deaf');
  const buffer = new Uint8Array(1 << 16);
  await until(async () => {
    while (system.read(fd, buffer) > 0);
    return (await connectionNamed(daemon, 'deaf')).eventsSent > eventsSent;
  });
  system.close(fd);
  await daemon.allReleased();
  await daemon.expectFramesKept();
});

test('a client that closes half-way gets its answer and its event; one that dies mid-request leaves nothing', async () => {
  const daemon = await startWitnessed();
  const half = await rawClient(daemon.socket);
  half.socket.end(request('connect') + request('requestNextVsync', {}, 2).trim());
  await half.next('vsync');
  half.socket.destroy();
  for (const transport of ['json', 'tube', 'direct']) {
    const opening = request('connect', { transport }) + request('setVsyncRate', { rate: 1 });
    for (let length = 10; length < opening.length; length += 9)
      system.close(dial(daemon, opening.slice(0, length)));
    const dying = dial(daemon, `${opening}{"jsonrpc":"2.0","me`);
    await daemon.witness.next('vsync', 2);
    system.close(dying);
  }
  await daemon.allReleased();
  await daemon.expectFramesKept();
});

test('a client that closes only its tube is let go', async () => {
  const daemon = await startWitnessed();
  const control = dial(
    daemon,
    request('connect', { transport: 'tube' }) + request('setVsyncRate', { rate: 1 }),
  );
  system.close(await until(() => receive(control, new Uint8Array(4096)).fds[0]));
  await daemon.allReleased();
  system.close(control);
  await daemon.expectFramesKept();
});

test('descriptors that a client sends are refused and closed', async () => {
  const daemon = await startWitnessed();
  const passed = system.eventfdCreate();
  for (let i = 0; i < 20; i++) {
    const fd = dial(daemon, request('status'), passed);
    const reply = Buffer.alloc(4096);
    await until(() => system.read(fd, reply) > 0);
    expect(reply.toString()).toContain('the daemon takes no descriptors');
    system.close(fd);
  }
  system.close(passed);
  await daemon.allReleased();
  await daemon.expectFramesKept();
});

test('garbage and deep nesting get errors, and the socket still works', async () => {
  const daemon = await startWitnessed();
  const client = await rawClient(daemon.socket);
  const { uniform } = seededRandom(1);
  client.socket.write(Buffer.from(Array.from({ length: 100_000 }, () => 256 * uniform())));
  client.socket.write(`\n${'['.repeat(8000)}${']'.repeat(8000)}\n`);
  expect((await client.call('status')).displays).toHaveLength(1);
  expect(client.messages[0].error.code).toBe(ErrorCode.parseError);
  expect(client.messages.at(-2).error).toEqual({
    code: ErrorCode.limitExceeded,
    message: 'JSON is nested over 16 deep',
  });
  await daemon.expectFramesKept();
});

test('a huge line is refused before it ends', async () => {
  const daemon = await startWitnessed();
  const client = await rawClient(daemon.socket);
  client.socket.write('x'.repeat(20_000));
  expect(await refusalOf(client)).toEqual({
    code: ErrorCode.limitExceeded,
    message: 'a line is longer than 16384 bytes',
  });
  await daemon.allReleased();
  await daemon.expectFramesKept();
});

test('values past their limits are named', async () => {
  const { witness, expectFramesKept } = await startWitnessed();
  for (const [method, params, words] of [
    ['connect', { workDurationNs: 2e9 }, /workDurationNs must be a number from 0 to 1000000000/],
    ['connect', { name: 'x'.repeat(65) }, /name is longer than 64/],
    ['setVsyncRate', { rate: -1 }, /rate must be a whole number/],
    ['setMode', { hz: 1e6 }, /hz must be a number from 1 to 1000/],
    ['reportFrame', { vsyncId: '1e99' }, /vsyncId must be a string of decimal digits/],
    ['setVsyncrate', {}, /did you mean "setVsyncRate"/],
  ]) {
    expect((await witness.request(method, params)).error.message).toMatch(words);
  }
  await expectFramesKept();
});

test('a flood of cheap requests is cut off with its reason', async () => {
  const daemon = await startWitnessed();
  const client = await rawClient(daemon.socket);
  client.socket.write('\n'.repeat(100_000));
  expect((await refusalOf(client)).message).toBe('more than 5000 requests a second');
  expect((await daemon.scrape()).vsyncd_connections_refused_total).toBe(1);
  await daemon.expectFramesKept();
});

test('floods of costly requests cannot pin a core, nor keep another client waiting', async () => {
  const daemon = await startWitnessed();
  const flooders = Array.from({ length: 300 }, () =>
    connect(daemon.socket)
      .on('error', () => {})
      .resume(),
  );
  const load = await daemon.timingLoadDuring(async () => {
    for (const socket of flooders) socket.write(request('status').repeat(8000));
    for (let i = 0; i < 20; i++)
      await Promise.all([daemon.witness.call('getLatestVsyncEventData'), sleep(100)]);
  });
  expect(flooders.some(({ writableLength }) => writableLength > 0)).toBe(true);
  for (const socket of flooders) socket.destroy();
  expect(load).toBeLessThan(0.5);
  await daemon.expectFramesKept();
});

test('a flood of connections cannot pin a core, and leaves nothing behind', async () => {
  const daemon = await startWitnessed();
  const flood = `
import socket, sys, time
end = time.monotonic() + 2
while time.monotonic() < end:
    with socket.socket(socket.AF_UNIX) as s:
        s.connect(sys.argv[1])
        s.send(sys.argv[2].encode())`;
  const load = await daemon.timingLoadDuring(async () => {
    const { child } = startProcess([
      'python3',
      '-c',
      flood,
      daemon.socket,
      request('connect', { transport: 'tube' }),
    ]);
    expect(await once(child, 'exit')).toEqual([0, null]);
  });
  expect(load).toBeLessThan(0.5);
  await daemon.allReleased();
  await daemon.expectFramesKept();
});

test('a socket that was closed before it was accepted is served, unless its process holds a crowd', async () => {
  const daemon = await startDaemon();
  const client = await rawClient(daemon.socket);
  const threads = `/proc/${daemon.child.pid}/task`;
  const sendAndClose = async (hz) => {
    daemon.child.kill('SIGSTOP');
    await until(() =>
      readdirSync(threads).every((id) => readFileSync(`${threads}/${id}/stat`, 'utf8').includes(') T ')),
    );
    system.close(dial(daemon, request('setMode', { hz })));
    daemon.child.kill('SIGCONT');
  };
  const modeHz = async () => Math.round(1e9 / (await client.call('status')).displays[0].mode.periodNs);
  await sendAndClose(50);
  await until(async () => (await modeHz()) === 50);
  await Promise.all(Array.from({ length: 64 }, () => rawClient(daemon.socket)));
  await sendAndClose(100);
  await (await rawClient(daemon.socket)).call('status');
  expect(await modeHz()).toBe(50);
});

test('clients whose wake-ups fill the whole period do not shut requests out', async () => {
  const daemon = await startWitnessed();
  for (let i = 0; i < 150; i++) {
    const params = { transport: 'tube', workDurationNs: i * 220_000 };
    const fd = dial(daemon, request('connect', params) + request('setVsyncRate', { rate: 1 }));
    onTestFinished(() => void system.close(fd));
  }
  await until(async () => (await daemon.scrape())['vsyncd_clients{transport="tube"}'] === 150);
  expect(await daemon.timingLoadDuring(daemon.expectFramesKept)).toBeLessThan(0.5);
});
