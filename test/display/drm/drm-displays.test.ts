// What vkms cannot be made to do. A socketpair stands in for the card, and only the ioctl is scripted.
import { writeSync } from 'node:fs';
import { afterEach, beforeEach, expect, type MockInstance, test, vi } from 'vitest';
import { DrmDisplays } from '../../../src/display/drm/realtime/drm-displays.js';
import { addon } from '../../../src/os/addon.js';
import { errno } from '../../../src/os/errno.js';
import { Looper } from '../../../src/os/looper.js';

const WANTED = 641;
let looper: Looper;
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
  displays = new DrmDisplays(looper, refresh);
});

afterEach(() => {
  displays.close();
  looper.close();
  addon().close(kernel);
  queue.mockRestore();
});

const state = (name, crtcId, active = true) => ({ info: { name }, crtcId, active });
const update = (fd, ...states) => displays.update({ cards: [{ path: 'card0', fd, displays: states }] });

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

test('an event that returns early means off, and each transition asks for one refresh', () => {
  const [display] = update(card, state('DP-1', 7));
  const heard = listen(display);
  deliver(7, WANTED - 1);
  queue.mockReturnValueOnce(-errno.EINVAL);
  display.requestVblank();
  display.requestVblank();
  deliver(7, WANTED);
  expect(heard).toEqual(['off', 'off', WANTED]);
  expect(refresh).toHaveBeenCalledTimes(2);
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
  expect(heard).toEqual(['off']);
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
