// A program that only flips: node flipper.js CARD. Each line of its input is a new plan, as JSON:
// {rate, buffers, overlay}. It prints a line for each flip. An overlay is set with blocking commits.
import assert from 'node:assert/strict';
import { openSync, readSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import koffi from 'koffi';
import { modeOf } from './compositor.js';

const CREATE_DUMB = 0xc02064b2;
const FLIP_EVENT = 1;
const [WIDTH, HEIGHT] = [640, 480];

const fd = openSync(process.argv[2], 'r+');
const libdrm = koffi.load('libdrm.so.2');
const bind = (name, parameters) => {
  const call = libdrm.func(`int ${name}(int, ${parameters})`);
  return (...args) => assert.equal(call(fd, ...args), 0, name);
};
const ioctl = bind('drmIoctl', 'unsigned long, void *');
const addFramebuffer = bind('drmModeAddFB', 'int, int, uint8_t, uint8_t, int, int, void *');
const setCrtc = bind('drmModeSetCrtc', 'int, int, int, int, void *, int, void *');
const pageFlip = bind('drmModePageFlip', 'int, int, int, void *');
const setPlane = bind('drmModeSetPlane', Array(12).fill('int').join());

/** The first id of a list in a structure that is made of pairs of a count and a pointer. */
function firstId(getter, pair) {
  const words = koffi.decode(libdrm.func(`void *${getter}(int)`)(fd), 'void *', 2 * pair + 2);
  return koffi.decode(words[2 * pair + 1], 'uint32');
}

function createFramebuffer() {
  const dumb = Uint32Array.of(HEIGHT, WIDTH, 32, 0, 0, 0, 0, 0);
  const id = new Uint32Array(1);
  ioctl(CREATE_DUMB, dumb);
  addFramebuffer(WIDTH, HEIGHT, 24, 32, dumb[5], dumb[4], id);
  return id[0];
}

const [crtcId, connectorId] = [1, 2].map((pair) => firstId('drmModeGetResources', pair));
const framebuffers = Array.from({ length: 3 }, createFramebuffer);
setCrtc(crtcId, framebuffers[0], 0, 0, Uint32Array.of(connectorId), 1, modeOf(833).info);

let overlayId;
function show(framebuffer, overlay) {
  if (overlay) {
    overlayId ??= firstId('drmModeGetPlaneResources', 0);
    setPlane(overlayId, crtcId, framebuffer, 0, 0, 0, WIDTH, HEIGHT, 0, 0, WIDTH << 16, HEIGHT << 16);
  } else {
    pageFlip(crtcId, framebuffer, FLIP_EVENT, null);
    readSync(fd, Buffer.alloc(32));
  }
}

let plan = { rate: 0 };
createInterface(process.stdin).on('line', (line) => (plan = JSON.parse(line)));
for (let flips = 0, dueMs = 0; ; ) {
  dueMs = Math.max(dueMs + 1000 / (plan.rate || 10), performance.now() - 5);
  await (dueMs - performance.now() >= 1 ? sleep(dueMs - performance.now()) : setImmediate());
  if (plan.rate === 0) continue;
  show(framebuffers[++flips % plan.buffers], plan.overlay);
  writeSync(1, '\n');
}
