import { ftruncateSync, openSync, readdirSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { addon } from '../../src/os/addon.js';
import { errno } from '../../src/os/errno.js';
import { Looper, READABLE } from '../../src/os/looper.js';
import { createSealedMemory } from '../../src/os/shared-memory.js';
import { createTube, receive } from '../../src/os/socket.js';
import { scratchFolder, until } from '../support/daemon.js';

const system = addon();
/** Above any limit on descriptors, so never one of this process's. */
const NO_SUCH_FD = 2 ** 31 - 1;
const bytes = (length) => new Uint8Array(length);

function own(fd) {
  expect(fd).toBeGreaterThanOrEqual(0);
  onTestFinished(() => void system.close(fd));
  return fd;
}

function connectedPair() {
  const path = join(scratchFolder(), 'socket');
  const listener = own(system.listen(path));
  expect(system.accept(listener)).toBe(-errno.EAGAIN);
  return [own(system.connectStream(path)), own(system.accept(listener))];
}

function createLooper() {
  const looper = new Looper();
  onTestFinished(() => looper.close());
  return looper;
}

describe('time', () => {
  test('the clock is CLOCK_MONOTONIC, and a sleep never ends early', () => {
    const looper = createLooper();
    const beforeNs = Number(process.hrtime.bigint());
    const nowNs = looper.now();
    looper.sleepUntil(nowNs + 2e6);
    expect(nowNs).toBeGreaterThanOrEqual(beforeNs);
    expect(Number(process.hrtime.bigint())).toBeGreaterThanOrEqual(nowNs + 2e6);
  });

  test('a timer fires once, not before its time, and not at all if an earlier handler of the turn cancels it', () => {
    const looper = createLooper();
    const fired = [];
    const timers = [0, 1].map((index) =>
      looper.createTimer(() => {
        fired.push(looper.now());
        timers[1 - index].cancel();
      }),
    );
    const dueNs = looper.now() + 2e6;
    for (const timer of timers) timer.armAt(dueNs);
    looper.sleepUntil(dueNs + 2e6);
    looper.turn(-1);
    looper.turn(10);
    for (const timer of timers) timer.close();
    expect(fired).toHaveLength(1);
    expect(fired[0]).toBeGreaterThanOrEqual(dueNs);
  });
});

describe('sockets', () => {
  test('carry a descriptor with the bytes, and tell who the peer is', () => {
    const [client, server] = connectedPair();
    const doorbell = own(system.eventfdCreate());
    expect(system.send(client, Buffer.from('hello'), doorbell)).toBe(5);
    const { length, fds } = receive(server, bytes(16));
    expect([length, fds.length]).toEqual([5, 1]);
    system.eventfdSignal(own(fds[0]));
    expect(system.read(doorbell, bytes(8))).toBe(8);
    const { pid, uid, groups } = system.peerCredentials(server);
    expect([pid, uid, groups[0]]).toEqual([process.pid, process.getuid(), process.getgid()]);
  });

  test('a batch fills a tube without blocking, and says which sends failed', () => {
    const { sendingFd, receivingFd } = createTube();
    const jobs = Int32Array.from({ length: 300 }, (_, i) => [sendingFd, 2, 3][i % 3]);
    system.sendBatch(Uint8Array.of(1, 2, 3, 4, 5), jobs, 100);
    expect([jobs[2], jobs[299]]).toEqual([3, -errno.EAGAIN]);
    const packet = bytes(8);
    expect([system.read(receivingFd, packet), ...packet.subarray(0, 3)]).toEqual([3, 3, 4, 5]);
    expect(system.send(receivingFd, packet, -1)).toBe(-errno.EPIPE);
    for (const fd of [sendingFd, receivingFd]) own(fd);
  });

  test('a path that cannot be used gives its errno, and leaks no descriptor', () => {
    const missing = join(scratchFolder(), 'no/socket');
    const before = readdirSync('/proc/self/fd').length;
    for (const open of [system.listen, system.connectStream, system.connectDatagram]) {
      expect(['', missing, 'x'.repeat(108)].map((path) => -open(path))).toEqual([
        errno.ENOENT,
        errno.ENOENT,
        errno.ENAMETOOLONG,
      ]);
    }
    expect(readdirSync('/proc/self/fd')).toHaveLength(before);
  });
});

test('epoll and the watcher report a readable descriptor', async () => {
  const doorbell = own(system.eventfdCreate());
  const looper = createLooper();
  const seen = [];
  looper.watch(doorbell, READABLE, (events) => seen.push(events));
  const watcher = new system.Watcher(doorbell, () => {
    seen.push('watcher');
    watcher.close();
  });
  looper.turn(0);
  system.eventfdSignal(doorbell);
  looper.turn(0);
  await until(() => seen.length === 2);
  watcher.close();
  expect(seen).toEqual([READABLE, 'watcher']);
  expect(() => new system.Watcher(NO_SUCH_FD, () => {})).toThrow(/cannot poll/);
});

test('sealed memory can be read, and neither written nor resized, even if it is opened anew', () => {
  const { fd, memory } = createSealedMemory('test', 4096);
  new Uint8Array(memory)[7] = 42;
  for (const each of [own(fd), own(openSync(`/proc/self/fd/${fd}`, 'r+'))]) {
    expect(new Uint8Array(system.map(each, 0))[7]).toBe(42);
    expect(system.map(each, 1)).toBe(-errno.EPERM);
    expect(() => writeSync(each, 'x')).toThrow(/EPERM/);
    for (const size of [0, 8192]) expect(() => ftruncateSync(each, size)).toThrow(/EPERM/);
  }
});

test('a thread takes a name and a timer slack, and knows its limit', () => {
  expect([
    system.setThreadName('renamed'),
    system.setTimerSlack(50_000),
    system.setRealtimePriority(0),
  ]).toEqual([0, 0, 0]);
  expect(readFileSync('/proc/thread-self/comm', 'utf8')).toBe('renamed\n');
  expect(readFileSync('/proc/self/limits', 'utf8')).toMatch(
    new RegExp(`open files +${system.descriptorLimit()} `),
  );
});

test('the DRM calls fail cleanly on what is no card', () => {
  expect(system.drmOpen(join(scratchFolder(), 'card0'))).toBe(-errno.ENOENT);
  expect(system.drmQueueVblank(own(system.drmOpen('/dev/null')), 1, 1)).toBe(-errno.ENOTTY);
});

describe('arguments', () => {
  const cell = (value) => Float64Array.of(value);
  // biome-ignore format: one call a line
  const CALLS = {
    read: [NO_SUCH_FD, bytes(1)], close: [NO_SUCH_FD], setNonBlocking: [NO_SUCH_FD], eventfdSignal: [NO_SUCH_FD],
    timerfdArm: [NO_SUCH_FD, cell(1)], sleepUntil: [cell(0)], readClock: [cell(0)],
    epollControl: [NO_SUCH_FD, 1, NO_SUCH_FD, 1], epollWait: [NO_SUCH_FD, new Int32Array(2), 0],
    listen: [''], connectStream: [''], connectDatagram: [''], accept: [NO_SUCH_FD], shutdown: [NO_SUCH_FD, 0],
    socketPair: [new Int32Array(2), 1], send: [NO_SUCH_FD, bytes(1), -1], sendBatch: [bytes(1), new Int32Array(3), 0],
    receive: [NO_SUCH_FD, bytes(1), new Int32Array(254)], peerCredentials: [NO_SUCH_FD],
    memfdCreate: [''], memfdSeal: [NO_SUCH_FD], map: [NO_SUCH_FD, 0], drmOpen: [''], drmQueueVblank: [NO_SUCH_FD, 1, 1],
    setRealtimePriority: [0], setTimerSlack: [1], setThreadName: [''],
  };
  const WRONG = [
    undefined,
    null,
    {},
    [],
    true,
    1n,
    Number.NaN,
    Infinity,
    -2,
    2 ** 53,
    'a\0b',
    new Int16Array(4),
    new ArrayBuffer(8),
    Symbol(),
  ];

  test.each(Object.entries(CALLS))('%s refuses each wrong one', (name, args) => {
    for (const index of args.keys()) {
      for (const wrong of WRONG)
        expect(() => system[name](...args.with(index, wrong))).toThrow(`argument ${index + 1} must be`);
    }
  });

  test('arrays that are too short, and times out of range, are refused', () => {
    const attempts = [
      () => system.readClock(new Float64Array(0)),
      () => system.socketPair(new Int32Array(1), 1),
      () => system.receive(NO_SUCH_FD, bytes(1), new Int32Array(253)),
      () => system.close(1.5),
      ...[Number.NaN, -1, 1e19].map((timeNs) => () => system.timerfdArm(NO_SUCH_FD, cell(timeNs))),
    ];
    for (const attempt of attempts) expect(attempt).toThrow(TypeError);
  });

  test('no batch reaches outside its arrays', () => {
    const edge = fc.oneof(fc.integer({ min: -2, max: 10 }), fc.integer());
    const property = fc.property(edge, edge, fc.nat(3), (offset, length, count) => {
      const send = () => system.sendBatch(bytes(8), Int32Array.of(NO_SUCH_FD, offset, length), count);
      if (count === 0 || (count === 1 && offset >= 0 && length >= 0 && offset + length <= 8))
        expect(send()).toBe(0);
      else expect(send).toThrow(TypeError);
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});
