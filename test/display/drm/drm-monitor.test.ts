// When a card is opened and read. Sysfs is a scratch folder, libdrm is scripted, and the clock is fake.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { DrmMonitor } from '../../../src/display/drm/main/drm-monitor.js';
import { addon } from '../../../src/os/addon.js';
import { errno } from '../../../src/os/errno.js';
import { fakeSysfs } from './fake-sysfs.js';

const XGA = {
  vscan: 0,
  flags: 0,
  type: 0,
  clock: 65_000,
  hdisplay: 1024,
  htotal: 1344,
  vdisplay: 768,
  vtotal: 806,
};
const NO_SUCH_FD = 1_000_000;
const kernel = vi.hoisted(() => ({}));

vi.mock('../../../src/os/libdrm.js', () => ({ libdrm: () => kernel.drm }));
vi.mock('../../../src/os/uevent.js', () => ({
  watchUevents(_subsystem, onEvent) {
    kernel.uevent = onEvent;
  },
}));
vi.mock('../../../src/os/inotify.js', () => ({
  watchFile(_path, event, onEvent) {
    kernel[event] = onEvent;
  },
}));
vi.mock('../../../src/display/drm/main/card-node.js', () => ({
  CARD_FOLDER: '/dev/dri',
  cardPaths: () => ['card0'],
  findCardNode: (path) => ({ path, inode: 1, sysfsPath: kernel.sysfsPath }),
}));

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

function setUp(initial) {
  const sysfs = fakeSysfs(initial);
  const card = { state: initial, properties: {}, vrr: 0, reads: 0, vrrReads: 0, warnings: [], sysfs };
  const hasCrtc = () => ['lit', 'blanked', 'unplugged'].includes(card.state);
  kernel.sysfsPath = sysfs.cardPath;
  kernel.drm = {
    driverName: () => 'scripted',
    sequenceErrno: () => errno.ENOENT,
    resources() {
      card.reads++;
      return { crtcIds: [7], connectorIds: [9] };
    },
    crtc: () => ({ framebufferId: Number(hasCrtc()), mode: hasCrtc() ? XGA : undefined }),
    encoderCrtcId: () => 7,
    propertyName: (_fd, name) => name,
    connector: () => ({
      type: 10,
      typeId: 1,
      connection: card.state === 'unplugged' ? 2 : 1,
      encoderId: Number(hasCrtc()),
      modes: card.state === 'unprobed' ? [] : [XGA],
      properties: new Map(Object.entries({ DPMS: card.state === 'lit' ? 0 : 3, ...card.properties })),
    }),
    crtcProperties() {
      card.vrrReads++;
      return new Map([['VRR_ENABLED', card.vrr]]);
    },
  };
  const monitor = new DrmMonitor({
    log: { info() {}, warn: (message) => card.warnings.push(message) },
    onChange: (snapshot) => Object.assign(card, { snapshot }),
  });
  onTestFinished(() => monitor.stop());
  return Object.assign(card, {
    monitor,
    open: vi.spyOn(addon(), 'drmOpen').mockReturnValue(NO_SUCH_FD),
    start: async () => Object.assign(card, { snapshot: await monitor.start() }),
    display: () => card.snapshot.cards[0]?.displays[0],
    set(state) {
      card.state = state;
      sysfs.set(state);
    },
  });
}

const run = (ms) => vi.advanceTimersByTime(ms);

test.each(['blanked', 'detached', 'unplugged'])(
  'a card that is %s is not read until it is lit',
  async (state) => {
    const card = await setUp('lit').start();
    card.set(state);
    for (let i = 0; i < 100; i++) {
      card.monitor.refresh();
      kernel.uevent();
      run(1000);
    }
    expect(card.reads).toBe(1);
    expect(card.display()?.active).toBe(state === 'unplugged' ? undefined : false);
    // To close a blanked card would light it, but the console needs one that has lost its picture.
    expect(card.snapshot.cards[0].fd).toBe(state === 'detached' ? undefined : NO_SUCH_FD);
    card.set('lit');
    card.monitor.refresh();
    run(200);
    expect(card.display()).toMatchObject({ active: true, crtcId: 7, sysfsPath: card.sysfs.connectorPath });
  },
);

test('a display that is found dark is read once, for its modes', async () => {
  const card = await setUp('detached').start();
  run(60_000);
  expect([card.reads, card.display().active, card.display().info.mode.width]).toEqual([1, false, 1024]);
});

test('a blanked card is let go when the program that owned its picture exits', async () => {
  const card = await setUp('lit').start();
  card.set('blanked');
  run(5000);
  kernel.drm.crtc = () => ({ framebufferId: 0, mode: XGA });
  kernel.close();
  run(300);
  expect(card.snapshot.cards[0].fd).toBeUndefined();
});

test('a driver that leaves sysfs dark while it is lit is read all the same', async () => {
  const card = setUp('detached');
  card.state = 'lit';
  await card.start();
  run(5000);
  expect(card.reads).toBe(2);
  expect(card.display()).toMatchObject({ active: true, sysfsPath: undefined });
});

test('after a hotplug sysfs is watched, so the display is found as soon as it is lit, with no error', async () => {
  const card = await setUp('unplugged').start();
  card.set('unprobed');
  kernel.uevent();
  run(3000);
  expect([card.display(), card.snapshot.connectionErrors]).toEqual([undefined, []]);
  card.set('lit');
  run(200);
  expect(card.display().active).toBe(true);
  run(1500);
  expect([card.reads, card.warnings]).toEqual([2, []]);
});

test('a connector that never gets a mode, or keeps a bad link, is an error in the end', async () => {
  const card = await setUp('unprobed').start();
  run(5000);
  expect(card.snapshot.connectionErrors).toEqual([
    { name: 'DP-1', message: 'it offers no mode with timings' },
  ]);
  card.set('lit');
  run(5000);
  card.properties = { 'link-status': 1 };
  run(60_000);
  expect(card.warnings).toEqual([expect.stringMatching(/no mode/), expect.stringMatching(/link failed/)]);
});

test('VRR_ENABLED is read rarely, and never for a display that cannot do it', async () => {
  const card = await setUp('lit').start();
  card.vrr = 1;
  for (let i = 0; i < 50; i++) {
    card.monitor.refresh();
    run(200);
  }
  expect(card.display().info.variableRefresh).toBe(true);
  expect([card.reads, card.vrrReads]).toEqual([51, 6]);
  card.properties = { vrr_capable: 0, 'non-desktop': 1 };
  run(60_000);
  expect(card.display().info).toMatchObject({ variableRefresh: false, headset: true });
  expect(card.vrrReads).toBe(6);
});

test('where master cannot be dropped, the card is tried again once another program has had time to take it', async () => {
  const card = setUp('lit');
  card.open.mockReturnValue(-errno.EALREADY);
  await card.start();
  run(29_000);
  kernel.open();
  run(1500);
  expect(card.open).toHaveBeenCalledTimes(1);
  expect(card.snapshot).toMatchObject({ hasVblank: true, problems: [expect.stringMatching(/cannot drop/)] });
  card.open.mockReturnValue(NO_SUCH_FD);
  run(5000);
  expect([card.display().active, card.warnings.length]).toEqual([true, 1]);
});

test('an NVIDIA card is opened only once it has a framebuffer device', async () => {
  const card = setUp('lit');
  mkdirSync(`${card.sysfs.cardPath}/device`);
  writeFileSync(`${card.sysfs.cardPath}/device/uevent`, 'DRIVER=nvidia\nPCI_ID=10DE:2786\n');
  await card.start();
  expect(card.open).not.toHaveBeenCalled();
  expect(card.warnings).toEqual([expect.stringMatching(/nvidia-drm\.fbdev=1/)]);
  mkdirSync(`${card.sysfs.cardPath}/device/graphics`);
  run(5000);
  expect(card.display().active).toBe(true);
});

test('a card without connectors explains why there is no display, but is no warning', async () => {
  const card = setUp('lit');
  rmSync(card.sysfs.connectorPath, { recursive: true });
  await card.start();
  expect(card.open).not.toHaveBeenCalled();
  expect([card.snapshot.problems, card.warnings]).toEqual([
    [expect.stringMatching(/no CRTC or connector/)],
    [],
  ]);
});
