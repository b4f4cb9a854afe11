// Which of two displays sets the pace, and the timer that stands in for a card without vblank.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Compositor } from '../../dist/client/index.js';
import { modeOf, startCompositor } from './support/compositor.js';
import { attach, startDaemon } from './support/daemon.js';
import * as guest from './support/guest.js';
import { setQuirks, usePanel } from './support/panel.js';

const { CONSOLE_PERIOD_NS, until } = guest;
const MODE = modeOf(800);
const BOCHS = '/dev/dri/card1';

await usePanel();
guest.loadDriver('bochs');
after(() => guest.unloadDriver('bochs'));

const pacesetterIs = (daemon, name) =>
  until(`${name} to set the pace`, async () => (await daemon.display()).name === name);

test('a timer sets the pace only while the real display is dark, and is off when its own screen is', async (t) => {
  const compositor = startCompositor(t, MODE, BOCHS);
  const daemon = await startDaemon(t, { args: [] });
  await attach(t);
  await attach(t, { display: 'Virtual-2' });
  assert.equal((await daemon.lockedAt(MODE.periodNs, 'Virtual-2')).fallback, true);
  assert.equal((await daemon.lockedAt(CONSOLE_PERIOD_NS)).name, 'Virtual-1');

  t.after(guest.unblank);
  guest.blank();
  await pacesetterIs(daemon, 'Virtual-2');
  guest.unblank();
  await pacesetterIs(daemon, 'Virtual-1');

  compositor.blank();
  await daemon.inState('off', 'Virtual-2');
  compositor.light();
  await daemon.inState('locked', 'Virtual-2');
});

test('a headset does not set the pace, though only it has real vblanks', async (t) => {
  setQuirks(t, { headset: 1 });
  startCompositor(t, MODE);
  startCompositor(t, MODE, BOCHS);
  const daemon = await startDaemon(t, { args: [] });
  await daemon.lockedAt(MODE.periodNs, 'Virtual-1');
  assert.equal((await daemon.display()).name, 'Virtual-2');
});

test("a timer claims no certainty until a compositor's present times have steered it", async (t) => {
  startCompositor(t, MODE, BOCHS);
  await startDaemon(t, { args: ['--device', BOCHS] });
  const client = await attach(t);
  const [first] = await client.next(1);
  assert.ok(first.timerDisplay && first.uncertaintyNs > MODE.periodNs / 10, `${first.uncertaintyNs} ns`);

  // bochs has no flip times, so these are of an imagined panel: 6 ms off the timer, and 500 ppm slower.
  const [originNs, periodNs] = [Number(first.expectedPresentNs) + 6e6, MODE.periodNs + 8000];
  const nearestFlipNs = (timeNs) => originNs + Math.round((Number(timeNs) - originNs) / periodNs) * periodNs;
  const compositor = await Compositor.connect({
    commit: () => true,
    async composite(frame) {
      const flipNs = nearestFlipNs(frame.expectedPresentNs);
      await sleep(Math.max(0, flipNs - Number(process.hrtime.bigint())) / 1e6 + 1);
      void compositor.reportPresent(frame, BigInt(flipNs)).then(() => compositor.scheduleFrame());
    },
  });
  t.after(() => compositor.close());
  compositor.scheduleFrame();
  const isSteered = ({ expectedPresentNs, frameIntervalNs, uncertaintyNs }) =>
    Math.abs(nearestFlipNs(expectedPresentNs) - Number(expectedPresentNs)) < 100_000 &&
    Math.abs(frameIntervalNs - periodNs) < 1000 &&
    uncertaintyNs < 200_000;
  await until('events on the flips', async () => (await client.next(20)).every(isSteered));
});
