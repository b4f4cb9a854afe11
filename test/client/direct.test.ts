// What only a direct client does: read the page, answer time queries, and say whether it wants frames.
import { once } from 'node:events';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Channel } from '../../src/client/channel.js';
import { FramesWanted } from '../../src/client/frames-wanted.js';
import { scanlineAt, vsyncAtOrAfter } from '../../src/client/time-queries.js';
import { addon } from '../../src/os/addon.js';
import { errno } from '../../src/os/errno.js';
import { startDaemon, until } from '../support/daemon.js';
import { steps } from '../support/series.js';
import { attach, collectWarnings } from './attach.js';

/** Ten years of uptime, where a double no longer holds each nanosecond. */
const cadence = { anchorNs: 315_360_000_000_000_001n, anchorCount: 7, periodNs: 16_683_350.017 };

function spyOn(object, name) {
  const spy = vi.spyOn(object, name);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

test('the vsync at or after a time is exact to the nanosecond', () => {
  const isFirst = (shiftNs) => {
    const askedNs = cadence.anchorNs + shiftNs;
    const { timeNs, count } = vsyncAtOrAfter(cadence, askedNs);
    expect(timeNs >= askedNs && timeNs - askedNs <= 16_683_351n).toBe(true);
    expect([0n, 1n].map((ns) => vsyncAtOrAfter(cadence, timeNs + ns).count)).toEqual([count, count + 1]);
  };
  fc.assert(fc.property(fc.bigInt(-(10n ** 13n), 10n ** 13n), isFirst), { seed: 1 });
});

test('the scan begins at the vsync, and ends with the blanking lines', () => {
  const at = (shiftNs) =>
    scanlineAt(cadence, { visibleLines: 1080, totalLines: 1125 }, cadence.anchorNs + shiftNs);
  // A line lasts 14,829.6 ns.
  expect([0n, 14_829n, 14_830n, -1n, 16_683_350n].map((ns) => at(ns).line)).toEqual([0, 0, 1, 1124, 0]);
  expect([16_016_016n, 16_016_017n].map((ns) => at(ns).inBlanking)).toEqual([false, true]);
});

test('time queries agree with the events, and go on without the daemon', async () => {
  const daemon = await startDaemon({ args: ['--hz', '100'] });
  const { receiver, next } = await attach(daemon, { transport: 'direct' });
  receiver.requestNextVsync();
  const [{ count, expectedPresentNs: timeNs }] = await next(1);
  expect(receiver.vsyncAtOrAfter(timeNs - 9_000_000n)).toMatchObject({ count, timeNs, synthetic: false });
  expect(receiver.scanline()).toBeUndefined();
  daemon.child.kill('SIGKILL');
  await once(receiver, 'disconnect');
  expect(receiver.vsyncAtOrAfter(timeNs)).toMatchObject({ count, timeNs, synthetic: true });
});

test('a client that asks for each frame says once that it wants them, and once that it has stopped', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const told = [];
  const wanted = new FramesWanted({ isUp: true, tell: (_, { wanted }) => told.push(wanted) }, () => 16e6);
  wanted.update(false);
  for (let frame = 0; frame < 100; frame++) {
    wanted.update(true);
    vi.advanceTimersByTime(6);
    wanted.update(false);
    vi.advanceTimersByTime(10);
  }
  expect(told).toEqual([false, true]);
  vi.advanceTimersByTime(250);
  expect(told).toEqual([false, true, false]);
});

test('the daemon hears when frames are wanted, and a dark display caps the rate', async () => {
  const tell = spyOn(Channel.prototype, 'tell');
  const daemon = await startDaemon({ args: ['--hz', '240'] });
  const { receiver, control, next, latestIs } = await attach(daemon, { transport: 'direct' });
  receiver.setVsyncRate(2);
  await control.call('setPowerMode', { mode: 'off' });
  await until(async () => (await receiver.getLatestVsyncEventData()).frameIntervalNs > 16e6);
  await latestIs({ synthetic: true });
  expect(Math.min(...steps(await next(6), 'count'))).toBeGreaterThanOrEqual(4);
  receiver.setVsyncRate(0);
  expect(tell.mock.calls).toEqual([false, true, false].map((wanted) => ['setFramesWanted', { wanted }]));
});

test.each([
  ['cannot be mapped, as in Electron', -errno.ENOTSUP, 'cannot map the shared page'],
  ['has a later layout', new Uint32Array(1024).fill(2).buffer, 'the shared page has layout 2'],
])('where the page %s, it falls back to the tube and warns', async (_, mapped, cause) => {
  const warnings = collectWarnings();
  spyOn(addon(), 'map').mockReturnValue(mapped);
  const { receiver, latestIs } = await attach(await startDaemon(), { transport: 'direct' });
  receiver.setVsyncRate(1);
  await latestIs({ synthetic: false });
  expect(receiver.transport).toBe('tube');
  expect(warnings()).toEqual([
    expect.stringContaining(`using the tube transport in place of direct: ${cause}`),
  ]);
});
