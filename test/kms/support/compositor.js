// A DRM master inside the test's own process, which does to a display what a Wayland compositor does.
import assert from 'node:assert/strict';
import { closeSync, openSync } from 'node:fs';
import koffi from 'koffi';
import { CARD } from './guest.js';

const CREATE_DUMB = 0xc02064b2;
const OBJECT_CRTC = 0xcccccccc;
const [WIDTH, HEIGHT, HTOTAL] = [640, 480, 800];

const libdrm = koffi.load('libdrm.so.2');
const call = (declaration, ...args) => libdrm.func(declaration)(...args);
const check = (declaration, ...args) => assert.equal(call(`int ${declaration}`, ...args), 0, declaration);
const list = (pointer, count) => [...koffi.decode(pointer, 'uint32', count)];

/** A line takes 20 us, so that every period is a whole number of nanoseconds. */
export function modeOf(totalLines) {
  const info = Buffer.alloc(68);
  info.writeUInt32LE(40_000, 0);
  const timings = [WIDTH, WIDTH + 16, WIDTH + 32, HTOTAL, 0, HEIGHT, HEIGHT + 2, HEIGHT + 4, totalLines];
  for (const [index, value] of timings.entries()) info.writeUInt16LE(value, 4 + 2 * index);
  info.write(`${WIDTH}x${HEIGHT}`, 36);
  return { info, periodNs: totalLines * 20_000, blankingNs: (totalLines - HEIGHT) * 20_000 };
}

/** Takes the card, until the test `t` ends or `exit` is called, and shows `mode`. Fails if it is not master. */
export function startCompositor(t, mode, card = CARD) {
  let fd = openSync(card, 'r+');
  const exit = () => {
    if (fd !== undefined) closeSync(fd);
    fd = undefined;
  };
  t.after(exit);

  // drmModeRes begins with a count and a pointer for each of framebuffers, CRTCs and connectors.
  const resources = koffi.decode(call('void *drmModeGetResources(int)', fd), 'void *', 6);
  const [[crtcId], [connectorId]] = [list(resources[3], 1), list(resources[5], 1)];
  const dumb = Uint32Array.of(HEIGHT, WIDTH, 32, 0, 0, 0, 0, 0);
  check('drmIoctl(int, unsigned long, void *)', fd, CREATE_DUMB, dumb);
  const framebuffer = new Uint32Array(1);
  const addFramebuffer = 'drmModeAddFB(int, int, int, uint8_t, uint8_t, uint32_t, uint32_t, void *)';
  check(addFramebuffer, fd, WIDTH, HEIGHT, 24, 32, dumb[5], dumb[4], framebuffer);
  const setCrtc = 'drmModeSetCrtc(int, uint32_t, uint32_t, int, int, void *, int, void *)';

  const compositor = {
    exit,
    light: () => check(setCrtc, fd, crtcId, framebuffer[0], 0, 0, Uint32Array.of(connectorId), 1, mode.info),
    /** By detaching the CRTC, as wlroots and Mutter do. */
    blank: () => check(setCrtc, fd, crtcId, 0, 0, 0, null, 0, null),
    probe: () => call('void *drmModeGetConnector(int, uint32_t)', fd, connectorId),
    setVariableRefresh(on) {
      const properties = call(
        'void *drmModeObjectGetProperties(int, int, uint32_t)',
        fd,
        crtcId,
        OBJECT_CRTC,
      );
      const ids = list(koffi.decode(properties, 'void *', 2)[1], list(properties, 1)[0]);
      const nameOf = (id) => koffi.decode(call('void *drmModeGetProperty(int, int)', fd, id), 8, 'char', -1);
      const id = ids.find((each) => nameOf(each) === 'VRR_ENABLED');
      const setProperty = 'drmModeObjectSetProperty(int, int, uint32_t, int, uint64_t)';
      check(setProperty, fd, crtcId, OBJECT_CRTC, id, Number(on));
    },
  };
  compositor.light();
  return compositor;
}
