// A socketpair stands in for the card and a scratch folder for sysfs. The ioctl is scripted, and the clock is fake.
import { writeSync } from 'node:fs';
import { afterEach, beforeEach, expect, type MockInstance, test, vi } from 'vitest';
import { timerMode } from '../../../src/core/timing/display.js';
import { DrmDisplays } from '../../../src/display/drm/realtime/drm-displays.js';
import { addon } from '../../../src/os/addon.js';
import { errno } from '../../../src/os/errno.js';
import { Looper } from '../../../src/os/looper.js';
import { FakeClock } from '../../support/fake-clock.js';
import { fakeSysfs } from './fake-sysfs.js';

const WANTED = 641;
let looper: Looper;
let clock: FakeClock;
let displays: DrmDisplays;
let card: number;
let kernel: number;
let queue: MockInstance;
let refresh: () => void;

beforeEach(() => {
  const ends = new Int32Array(2);
  addon().socketPair(ends, 4096);
  [card, kernel] = ends;
  queue = vi.spyOn(addon(), 'drmQueueVblank').mockReturnValue(WANTED);
  refresh = vi.fn();
  looper = new Looper();
  clock = new FakeClock(1e9);
  looper.now = () => clock.now();
  looper.createTimer = (onFire) => clock.createTimer(onFire);
  displays = new DrmDisplays(looper, refresh, true);
});

afterEach(() => {
  displays.close();
  looper.close();
  addon().close(kernel);
  queue.mockRestore();
});

const state = (name, crtcId, active = true) => ({
  info: { name, source: 'drm', device: 'card0', mode: timerMode(50) },
  crtcId,
  active,
});
const update = (fd, ...states) => displays.update({ cards: [{ fd, displays: states }] });

function listen(display) {
  const heard = [];
  display.open({
    onVblank: (_timeNs, sequence) => heard.push(sequence),
    onOff: () => heard.push('off'),
    onInfoChanged: () => heard.push('info'),
  });
  display.requestVblank();
  return heard;
}

function deliver(crtcId, sequence) {
  const words = new BigInt64Array([0n, BigInt(crtcId), 1000n, BigInt(sequence)]);
  new Uint32Array(words.buffer).set([3, 32]);
  writeSync(kernel, words);
  looper.turn(0);
}

test('an event that returns early means off, as does a refusal, and each asks for a refresh', () => {
  const [display] = update(card, state('DP-1', 7));
  const heard = listen(display);
  deliver(7, WANTED - 1);
  queue.mockReturnValueOnce(-errno.EINVAL);
  display.requestVblank();
  display.requestVblank();
  deliver(7, WANTED);
  expect(heard).toEqual(['off', 'off', WANTED]);
  expect(refresh).toHaveBeenCalledTimes(3);
});

test('a stalled CRTC holds one event, however often its display asks, leaves and returns', () => {
  for (let i = 0; i < 200; i++) {
    listen(update(card, state('DP-1', 7))[0]);
    update(card);
  }
  expect(queue).toHaveBeenCalledTimes(1);
});

test('cloned displays share an event', () => {
  const heard = update(card, state('DP-1', 7), state('DP-2', 7)).map(listen);
  deliver(7, WANTED);
  expect(heard).toEqual([[WANTED], [WANTED]]);
  expect(queue).toHaveBeenCalledTimes(1);
});

test('a display that moves to another CRTC stays the same object, and ignores the old one', () => {
  const [display] = update(card, state('DP-1', 7));
  const heard = listen(display);
  expect(update(card, state('DP-2', undefined, false), state('DP-1', 8))[0]).toBe(display);
  display.requestVblank();
  deliver(7, WANTED);
  deliver(8, WANTED + 1);
  expect(heard).toEqual(['off', 'info', WANTED + 1]);
});

test('a descriptor that a snapshot no longer holds is closed, and its display is off', () => {
  const heard = listen(update(card, state('DP-1', 7))[0]);
  update(undefined, state('DP-1', undefined, false));
  expect(heard).toEqual(['off', 'info']);
  expect(addon().read(kernel, new Uint8Array(1))).toBe(0);
});

test('a dead descriptor is read once, and never again', () => {
  const [display] = update(card, state('DP-1', 7));
  const heard = listen(display);
  addon().shutdown(kernel, 2);
  const read = vi.spyOn(addon(), 'read');
  for (let i = 0; i < 5; i++) looper.turn(0);
  display.requestVblank();
  expect(read).toHaveBeenCalledTimes(1);
  expect(heard).toEqual(['off', 'off']);
  read.mockRestore();
});

function withSysfs(initial, source = 'drm') {
  const sysfs = fakeSysfs(initial);
  const snapshot = (active) => {
    const each = state('DP-1', active ? 7 : undefined, active);
    return update(card, { ...each, info: { ...each.info, source }, sysfsPath: sysfs.connectorPath })[0];
  };
  const display = snapshot(initial === 'lit');
  return { sysfs, snapshot, display, heard: listen(display) };
}

test('a dark display costs no ioctl and no scan, until a request finds it lit in sysfs', () => {
  const { sysfs, snapshot, display, heard } = withSysfs('detached');
  display.requestVblank();
  expect([queue.mock.calls.length, refresh.mock.calls.length]).toEqual([0, 0]);
  sysfs.set('lit');
  display.requestVblank();
  expect(refresh).toHaveBeenCalledTimes(1);
  snapshot(true);
  display.requestVblank();
  deliver(7, WANTED);
  expect(heard).toEqual(['off', 'off', 'off', 'info', WANTED]);
});

test('a display that went dark during a rest costs no ioctl either', () => {
  const { sysfs, display, heard } = withSysfs('lit');
  deliver(7, WANTED);
  sysfs.set('blanked');
  clock.advance(2e9);
  display.requestVblank();
  expect(heard).toEqual([WANTED, 'off']);
  expect(queue).toHaveBeenCalledTimes(1);
});

test('a lit display that keeps refusing gets a timer, unasked, and returns to DRM when that works', () => {
  queue.mockReturnValue(-errno.EIO);
  const { display, heard } = withSysfs('lit');
  clock.advance(1.9e9);
  expect(display.info.source).toBe('drm');
  clock.advance(10e9);
  expect(display.info).toMatchObject({
    source: 'timer',
    fallback: true,
    reason: expect.stringMatching(/refuses/),
  });
  display.requestVblank();
  clock.advance(20e6);
  expect(heard).toEqual(['off', 'info', 0]);

  queue.mockReturnValue(WANTED);
  clock.advance(2e9);
  deliver(7, WANTED);
  expect([display.info.source, heard.at(-1)]).toEqual(['drm', 'info']);
  queue.mockClear();
  clock.advance(60e9);
  expect(queue).not.toHaveBeenCalled();
});

test('a refusal that a blank explains leads to no timer, and to no further ioctl', () => {
  queue.mockReturnValue(-errno.EINVAL);
  const { sysfs, display } = withSysfs('lit');
  sysfs.set('blanked');
  clock.advance(60e9);
  expect([display.info.source, queue.mock.calls.length]).toEqual(['drm', 1]);
});

test('where no timer may stand in, a display that keeps refusing is left to stall', () => {
  displays = new DrmDisplays(looper, refresh, false);
  queue.mockReturnValue(-errno.EIO);
  const { display, heard } = withSysfs('lit');
  clock.advance(3e9);
  display.requestVblank();
  clock.advance(3e9);
  expect([display.info.source, heard]).toEqual(['drm', ['off', 'info']]);
});

test('the timer of a driver without vblank answers off while its screen is dark', () => {
  const { sysfs, snapshot, display, heard } = withSysfs('lit', 'timer');
  clock.advance(2e9);
  sysfs.set('blanked');
  display.requestVblank();
  expect(heard).toEqual([0, 'off']);
  snapshot(false);
  sysfs.set('lit');
  snapshot(true);
  display.requestVblank();
  clock.advance(20e6);
  expect(heard).toEqual([0, 'off', 'info', 'info', 101]);
  expect(queue).not.toHaveBeenCalled();
});
