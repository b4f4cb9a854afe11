import assert from 'node:assert/strict';
import { chownSync, mkdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { test } from 'node:test';
import { assertNeverBack, assertPredicts, attach, cli, record, startDaemon } from './support/daemon.js';
import * as guest from './support/guest.js';

const { CONSOLE_PERIOD_NS, SVGA_PERIOD_NS, until } = guest;

test("every transport predicts the kernel's vblanks, with hardware vsync mostly off", async (t) => {
  const daemon = await startDaemon(t, { args: [] });
  assert.deepEqual(guest.cardClients(), [{ command: 'node', pid: daemon.child.pid, master: false }]);
  assert.deepEqual(guest.screen(), { active: true, size: '1024x768', owner: '[fbcon]' });
  const kernel = await record(t);
  const before = await daemon.lockedAt(CONSOLE_PERIOD_NS);
  assert.deepEqual([before.name, before.source, before.fallback], ['Virtual-1', 'drm', false]);
  const startMs = performance.now();
  for (const transport of ['tube', 'json', 'direct']) {
    const client = await attach(t, { transport });
    await assertPredicts(client, kernel, CONSOLE_PERIOD_NS);
    client.receiver.close();
  }
  const samples = (await daemon.display()).counters.samplesTaken - before.counters.samplesTaken;
  const vblanks = ((performance.now() - startMs) * 1e6) / CONSOLE_PERIOD_NS;
  assert.ok(samples > 0 && samples < vblanks / 4, `${samples} of ${vblanks} vblanks were taken`);
  const metrics = await daemon.scrape();
  assert.match(metrics, /^vsyncd_period_seconds\{display="Virtual-1"\} 0\.0166656$/m);
  assert.match(metrics, /^vsyncd_display_info\{display="Virtual-1",source="drm"\} 1$/m);
});

test('frames go on, synthetic, while the display is off, and are right again after it', async (t) => {
  const daemon = await startDaemon(t);
  const kernel = await record(t);
  const client = await attach(t);
  await daemon.lockedAt(CONSOLE_PERIOD_NS);
  t.after(guest.unblank);
  guest.blank();
  await daemon.inState('off');
  assert.ok((await client.next(30)).every(({ synthetic }) => synthetic));
  assert.equal(guest.screen().active, false);
  guest.unblank();
  await daemon.lockedAt(CONSOLE_PERIOD_NS);
  await assertPredicts(client, kernel, CONSOLE_PERIOD_NS);
  assertNeverBack(client.events);
});

test('modetest, started later, gets master and switches the mode; clients follow there and back', async (t) => {
  const daemon = await startDaemon(t);
  const client = await attach(t, { events: ['modeChanged'] });
  await daemon.lockedAt(CONSOLE_PERIOD_NS);
  const quit = await guest.switchMode('800x600');
  t.after(quit);
  await daemon.lockedAt(SVGA_PERIOD_NS);
  const kernel = await record(t);
  await assertPredicts(client, kernel, SVGA_PERIOD_NS);
  assert.equal(client.modeChanges.at(-1).periodNs, SVGA_PERIOD_NS);
  await kernel.stop();

  await quit();
  await daemon.lockedAt(CONSOLE_PERIOD_NS);
  await assertPredicts(client, await record(t), CONSOLE_PERIOD_NS);
  assertNeverBack(client.events);
});

for (const [name, lose, regain] of [
  ['a disconnect', guest.disconnect, guest.reconnect],
  ['the loss of the card', guest.removeCard, guest.restoreCard],
]) {
  test(`${name} reaches a client, which keeps its frames`, async (t) => {
    const daemon = await startDaemon(t);
    const client = await attach(t);
    await daemon.lockedAt(CONSOLE_PERIOD_NS);
    await lose();
    try {
      await until('the hotplug event', () => client.hotplugs.length > 0);
      assert.ok((await client.next(30)).every(({ synthetic }) => synthetic));
    } finally {
      regain();
    }
    await daemon.lockedAt(CONSOLE_PERIOD_NS);
    await assertPredicts(client, await record(t), CONSOLE_PERIOD_NS);
    assert.deepEqual(client.hotplugs, [
      ['Virtual-1', false],
      ['Virtual-1', true],
    ]);
    assertNeverBack(client.events);
  });
}

test('under auto, a timer stands in until a card appears', async (t) => {
  await guest.removeCard();
  let daemon;
  let client;
  try {
    daemon = await startDaemon(t, { args: [] });
    client = await attach(t);
    assert.equal((await daemon.display()).fallback, true);
    assert.ok((await client.next(5)).every(({ timerDisplay }) => timerDisplay));
  } finally {
    guest.restoreCard();
  }
  await daemon.lockedAt(CONSOLE_PERIOD_NS, 'Virtual-1');
  await assertPredicts(client, await record(t), CONSOLE_PERIOD_NS);
});

test('two cards and a virtual display each have their own model, and the pacesetter is handed on', async (t) => {
  const daemon = await startDaemon(t, { config: 'displays.virtual_hz = [30]' });
  const follower = await attach(t);
  guest.loadDriver('vkms2');
  const quit = await guest.switchMode('800x600', 1);
  try {
    await daemon.lockedAt(SVGA_PERIOD_NS, 'Virtual-2');
    await daemon.lockedAt(33_333_333, 'virtual-0');
    const kernel = await record(t, '/dev/dri/card1');
    await assertPredicts(await attach(t, { display: 'Virtual-2' }), kernel, SVGA_PERIOD_NS, 30);
    assert.equal((await follower.next(1))[0].frameIntervalNs, CONSOLE_PERIOD_NS);
    guest.disconnect();
    await until('the promotion', async () => (await daemon.display())?.name === 'Virtual-2');
    await assertPredicts(follower, kernel, SVGA_PERIOD_NS, 30);
    await kernel.stop();
  } finally {
    guest.reconnect();
    await quit();
    await daemon.stop();
    await guest.unloadDriver('vkms2');
  }
});

test('record, analyze and doctor work on the card', async (t) => {
  await startDaemon(t);
  cli('record', '/tmp/vkms.vsync', '--count', '120', '--force');
  const { state, refreshHz } = JSON.parse(cli('analyze', '/tmp/vkms.vsync', '--json'));
  assert.deepEqual([state, Math.round(1e9 / refreshHz)], ['locked', CONSOLE_PERIOD_NS]);
  const report = cli('doctor');
  t.diagnostic(report);
  assert.match(report, /^ok +system +vsyncd [\d.]+, Linux 6\.12/m);
  assert.match(report, /^ok +device +\/dev\/dri\/card0 \(vkms\).*\n\w+ +vblank +Virtual-1 gave 30 vblanks/m);
  assert.match(
    report,
    /^ok +mode +Virtual-1 on vkms: 1024x768 60\.004 Hz, blanking 0\.786 ms \(38 of 806 lines\)/m,
  );
  assert.match(report, /^ok +accuracy +Virtual-1, while running: 0 of \d+ events missed/m);
  assert.match(report, /^\w+ +accuracy +Virtual-1, just after a pause of 2 s: 0 of \d+ events missed/m);
});

test("root's doctor points to the socket of a daemon that a user runs", (t) => {
  mkdirSync('/tmp/vsyncd-1000', 0o700);
  chownSync('/tmp/vsyncd-1000', 1000, 1000);
  const server = createServer().listen('/tmp/vsyncd-1000/vsyncd.sock');
  t.after(() => server.close(() => rmSync('/tmp/vsyncd-1000', { recursive: true })));
  assert.match(cli('doctor'), /fix: try "vsyncd doctor --socket \/tmp\/vsyncd-1000\/vsyncd\.sock"/);
});
