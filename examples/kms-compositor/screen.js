// The first connected display of a card, with two dumb buffers to flip between. It makes this process DRM master.
import { existsSync, openSync, read } from 'node:fs';
import { getSystemErrorName, promisify } from 'node:util';
import koffi from 'koffi';

const CONNECTED = 1;
const PAGE_FLIP_EVENT = 1;
const CREATE_DUMB = 0xc02064b2;
const MAP_DUMB = 0xc01064b3;
const PROT_READ_WRITE = 3;
const MAP_SHARED = 1;
const MODE_BYTES = 68;

const libdrm = koffi.load('libdrm.so.2');
const mmap = koffi.load(null).func('void *mmap64(void *, size_t, int, int, int, int64_t)');
const getResources = libdrm.func('void *drmModeGetResources(int)');
const getConnector = libdrm.func('void *drmModeGetConnector(int, uint32_t)');
const getEncoder = libdrm.func('void *drmModeGetEncoder(int, uint32_t)');

/** Binds a function that returns 0 or sets errno. */
function checked(declaration) {
  const call = libdrm.func(`int ${declaration}`);
  return (...args) => {
    if (call(...args) === 0) return;
    const code = getSystemErrorName(-koffi.errno());
    const advice = code === 'EACCES' ? '; another program drives this card, so run it on a text console' : '';
    throw new Error(`${declaration.split('(')[0]} failed with ${code}${advice}`);
  };
}
const ioctl = checked('drmIoctl(int, unsigned long, void *)');
const addFramebuffer = checked(
  'drmModeAddFB(int, uint32_t, uint32_t, uint8_t, uint8_t, uint32_t, uint32_t, void *)',
);
const setCrtc = checked('drmModeSetCrtc(int, uint32_t, uint32_t, uint32_t, uint32_t, void *, int, void *)');
const pageFlip = checked('drmModePageFlip(int, uint32_t, uint32_t, uint32_t, void *)');

// libdrm's structures, as far as the last field that is read here.
const words = (count) => koffi.array('uint32', count);
const Resources = koffi.struct({
  framebufferCount: 'int',
  framebuffers: 'void *',
  crtcCount: 'int',
  crtcs: 'void *',
  connectorCount: 'int',
  connectors: 'void *',
});
const Connector = koffi.struct({
  id: 'uint32',
  encoderId: 'uint32',
  type: words(2),
  connection: 'uint32',
  physical: words(3),
  modeCount: 'int',
  modes: 'void *',
});
const list = (pointer, type, count) => (count > 0 ? [...koffi.decode(pointer, type, count)] : []);

function readModes({ modes, modeCount }) {
  const bytes = Buffer.from(list(modes, 'uint8', modeCount * MODE_BYTES));
  return Array.from({ length: modeCount }, (_, index) => {
    const info = bytes.subarray(index * MODE_BYTES, (index + 1) * MODE_BYTES);
    const [width, htotal, height, vtotal] = [4, 10, 14, 20].map((at) => info.readUInt16LE(at));
    return { info, width, height, periodNs: (htotal * vtotal * 1e6) / info.readUInt32LE(0) };
  });
}

export class Screen {
  /** `size` is such as 800x600; without it, the display's preferred one. */
  constructor(device, size) {
    if (!existsSync(device))
      throw new Error(`there is no graphics card at ${device}; name one with --device`);
    this.fd = openSync(device, 'r+');
    const card = getResources(this.fd);
    if (!card) throw new Error(`${device} is not a card that drives displays; name one with --device`);
    const resources = koffi.decode(card, Resources);
    const connector = list(resources.connectors, 'uint32', resources.connectorCount)
      .map((id) => koffi.decode(getConnector(this.fd, id), Connector))
      .find(({ connection, modeCount }) => connection === CONNECTED && modeCount > 0);
    if (connector === undefined) throw new Error(`${device} has no display connected`);
    const encoder = getEncoder(this.fd, connector.encoderId);
    this.crtcId = (encoder && list(encoder, 'uint32', 3)[2]) || list(resources.crtcs, 'uint32', 1)[0];
    this.connectorId = connector.id;
    this.modes = readModes(connector);
    this.mode = this.modes.find(({ width, height }) => size === undefined || size === `${width}x${height}`);
    if (this.mode === undefined) throw new Error(`the display has no mode of ${size}`);
    [this.front, this.back] = [this.createBuffer(), this.createBuffer()];
    this.setMode(this.mode);
  }

  createBuffer() {
    const { width, height } = this.mode;
    const dumb = Uint32Array.of(height, width, 32, 0, 0, 0, 0, 0);
    ioctl(this.fd, CREATE_DUMB, dumb);
    const [handle, pitch, bytes] = dumb.subarray(4);
    const mapping = BigInt64Array.of(BigInt(handle), 0n);
    ioctl(this.fd, MAP_DUMB, mapping);
    const id = new Uint32Array(1);
    addFramebuffer(this.fd, width, height, 24, 32, pitch, handle, id);
    const memory = koffi.view(mmap(null, bytes, PROT_READ_WRITE, MAP_SHARED, this.fd, mapping[1]), bytes);
    return { id: id[0], pixels: new Uint32Array(memory), stride: pitch / 4 };
  }

  setMode(mode) {
    setCrtc(this.fd, this.crtcId, this.front.id, 0, 0, Uint32Array.of(this.connectorId), 1, mode.info);
    this.mode = mode;
  }

  /** Queues the back buffer at once, and resolves to the time of the vblank that showed it. */
  async flip() {
    pageFlip(this.fd, this.crtcId, this.back.id, PAGE_FLIP_EVENT, null);
    [this.front, this.back] = [this.back, this.front];
    const event = Buffer.alloc(32);
    await promisify(read)(this.fd, event, 0, event.length, null);
    return BigInt(event.readUInt32LE(16)) * 1_000_000_000n + BigInt(event.readUInt32LE(20)) * 1000n;
  }
}
