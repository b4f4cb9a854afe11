// The daemon beside real compositors' habits and on drivers that misbehave: when it opens, reads and gives up a card.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { modeOf, startCompositor } from './support/compositor.js';
import { assertNeverBack, assertPredicts, attach, record, startDaemon, useDaemon } from './support/daemon.js';
import * as guest from './support/guest.js';
import { countDuring, plugIn, setQuirks, usePanel } from './support/panel.js';

const { CONSOLE_PERIOD_NS, until } = guest;
const MODE = modeOf(800);
const AUTO = { args: [] };
/** Longer than the monitor's poll. */
const POLL_MS = 5500;

await usePanel();

/** Lights the display, and gives the milliseconds from then to the wake-up of the first event that it backs. */
async function timeToRealEvents(compositor, client) {
  compositor.light();
  const litNs = process.hrtime.bigint();
  const isReal = ({ synthetic, timestampNs }) => !synthetic && timestampNs > litNs;
  const { timestampNs } = await until('a real event', () => client.events.find(isReal));
  return Math.round(Number(timestampNs - litNs) / 1e6);
}

/** An emulated CPU can hold up any one try, but to wait for the poll would take seconds on most. */
function assertPrompt(t, delaysMs) {
  t.diagnostic(`real events after ${delaysMs.join(', ')} ms`);
  const sorted = [...delaysMs].sort((a, b) => a - b);
  assert.ok(sorted[0] < 500 && sorted.at(-2) < 1500, `${delaysMs} ms`);
}

describe('while the daemon runs', () => {
  const daemon = useDaemon(AUTO);

  test('after a compositor blanks by detaching the CRTC, events are real again within half a second', async (t) => {
    const compositor = startCompositor(t, MODE);
    const client = await attach(t);
    const delaysMs = [];
    for (const darkMs of [2500, 300, 680, 1060]) {
      await daemon.lockedAt(MODE.periodNs);
      compositor.blank();
      await daemon.inState('off');
      await sleep(darkMs);
      delaysMs.push(await timeToRealEvents(compositor, client));
    }
    assertPrompt(t, delaysMs);
    await assertPredicts(client, await record(t), MODE.periodNs, 30);
    assertNeverBack(client.events);
  });

  test('so they are after a hotplug, which is no error while the modes are still unprobed', async (t) => {
    const compositor = startCompositor(t, MODE);
    const client = await attach(t);
    const errors = [];
    client.receiver.on('connectionError', (error) => errors.push(error));
    const delaysMs = [];
    for (const unprobedMs of [1000, 400, 700]) {
      await daemon.lockedAt(MODE.periodNs);
      compositor.blank();
      guest.disconnect();
      await until('the unplug', async () => !(await daemon.display()));
      plugIn();
      await sleep(unprobedMs);
      compositor.probe();
      delaysMs.push(await timeToRealEvents(compositor, client));
    }
    assertPrompt(t, delaysMs);
    assert.deepEqual(errors, []);
    assert.doesNotMatch(daemon.output.stderr, /no mode/);
  });

  test('a dark or unplugged card gets no ioctl, from a client, a scrape or the poll', async (t) => {
    await attach(t);
    const assertLeftAlone = async () => {
      await until('the daemon to notice', async () => ((await daemon.display())?.state ?? 'off') === 'off');
      await until('the last read', async () => (await countDuring('ioctls', () => sleep(700))) === 0);
      assert.equal(await countDuring('ioctls', () => daemon.scrape().then(() => sleep(POLL_MS))), 0);
    };
    await daemon.lockedAt(CONSOLE_PERIOD_NS);
    t.after(guest.unblank);
    guest.blank();
    await assertLeftAlone();
    assert.equal(guest.screen().active, false);
    guest.unblank();

    const compositor = startCompositor(t, MODE);
    await daemon.lockedAt(MODE.periodNs);
    compositor.blank();
    await assertLeftAlone();
    compositor.light();

    await daemon.lockedAt(MODE.periodNs);
    guest.disconnect();
    await until('the unplug', async () => !(await daemon.display()));
    await assertLeftAlone().finally(guest.reconnect);
  });

  test('a driver that refuses as DisplayLink does gets a timer, which goes off with its screen, until it works', async (t) => {
    await daemon.lockedAt(CONSOLE_PERIOD_NS);
    setQuirks(t, { refuse: 1 });
    const compositor = startCompositor(t, MODE);
    const client = await attach(t);
    const timer = await until('the timer', async () => {
      const display = await daemon.display();
      return display?.source === 'timer' && display.state === 'locked' && display;
    });
    assert.deepEqual([timer.name, timer.fallback, timer.periodNs], ['Virtual-1', true, MODE.periodNs]);
    assert.match(timer.reason, /refuses vblank events/);
    assert.ok((await client.next(10)).every(({ timerDisplay, synthetic }) => timerDisplay && !synthetic));

    compositor.blank();
    await daemon.inState('off');
    compositor.light();
    await daemon.inState('locked');

    setQuirks(t, { refuse: 0 });
    await until('DRM', async () => (await daemon.display()).source === 'drm');
    await daemon.lockedAt(MODE.periodNs);
    await assertPredicts(client, await record(t), MODE.periodNs, 30);
    assert.deepEqual(client.hotplugs, []);
    assertNeverBack(client.events);
  });

  test('a card without connectors is neither opened nor warned of', async (t) => {
    guest.loadDriver('vgem');
    t.after(() => guest.unloadDriver('vgem'));
    await sleep(1500);
    assert.deepEqual(guest.cardClients(1), []);
    assert.doesNotMatch(daemon.output.stderr, /card1/);
  });
});

test('where master cannot be dropped the card is let go, and used once a compositor is master', async (t) => {
  setQuirks(t, { keep_master: 1 });
  const daemon = await startDaemon(t, AUTO);
  assert.deepEqual(guest.cardClients(), []);
  assert.match(daemon.output.stderr, /cannot drop DRM master on \/dev\/dri\/card0/);
  assert.match((await daemon.display()).reason, /cannot drop DRM master/);

  const compositor = startCompositor(t, MODE);
  await daemon.lockedAt(MODE.periodNs, 'Virtual-1');
  const ours = () => guest.cardClients().filter(({ pid }) => pid === daemon.child.pid);
  assert.deepEqual(ours(), [{ command: 'node', pid: daemon.child.pid, master: false }]);

  compositor.exit();
  await until('the second refusal', () => daemon.output.stderr.match(/^.*warn.*cannot drop/gm).length === 2);
  assert.deepEqual(ours(), []);
});

test('an NVIDIA card with no framebuffer device is never opened', async (t) => {
  // Only the card's folder in sysfs is NVIDIA's.
  const device = '/sys/class/drm/card0/device';
  execFileSync('mkdir', ['-p', '/tmp/nvidia/drm']);
  writeFileSync('/tmp/nvidia/uevent', 'DRIVER=nvidia\n');
  const folder = execFileSync('realpath', [device], { encoding: 'utf8' }).trim();
  execFileSync('mount', ['--bind', `${folder}/drm`, '/tmp/nvidia/drm']);
  execFileSync('mount', ['--rbind', '/tmp/nvidia', folder]);
  t.after(() => execFileSync('umount', ['--lazy', folder, '/tmp/nvidia/drm']));
  let daemon;
  const ioctls = await countDuring('ioctls', async () => {
    daemon = await startDaemon(t, AUTO);
  });
  assert.deepEqual([ioctls, guest.cardClients()], [0, []]);
  assert.match((await daemon.display()).reason, /nvidia-drm\.fbdev=1/);
});
