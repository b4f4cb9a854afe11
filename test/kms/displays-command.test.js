import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { CARD, CLI, CONSOLE_PERIOD_NS, SVGA_PERIOD_NS } from './support/guest.js';

const displays = (...flags) => spawnSync(process.execPath, [CLI, 'displays', ...flags], { encoding: 'utf8' });

test('lists the card, its connector and its modes', () => {
  const { status, stdout } = displays();
  assert.equal(status, 0);
  assert.match(
    stdout,
    /^\/dev\/dri\/card0: driver vkms, delivers vblanks\n {2}Virtual-1: connected, on, CRTC \d+\n/,
  );
  assert.match(stdout, /mode +1024x768 60\.004 Hz \(16,665,600 ns\), blanking 0\.786 ms/);
  assert.match(stdout, /800x600 60\.317 Hz/);
});

test('prints JSON', () => {
  const { cards, problems } = JSON.parse(displays('--json', '--device', CARD).stdout);
  assert.deepEqual([cards.length, cards[0].connectors.length, problems], [1, 1, []]);
  const [{ mode, modes }] = cards[0].connectors;
  assert.deepEqual(mode, {
    width: 1024,
    height: 768,
    periodNs: CONSOLE_PERIOD_NS,
    blankingNs: 785_723,
    totalLines: 806,
  });
  assert.ok(modes.some(({ periodNs }) => periodNs === SVGA_PERIOD_NS));
});

test('refuses a render node', () => {
  // vkms has none, and it is refused unopened, so a bare device file will do.
  execFileSync('mknod', ['/tmp/renderD128', 'c', '226', '128']);
  const { status, stderr } = displays('--device', '/tmp/renderD128');
  assert.equal(status, 1);
  assert.match(stderr, /is a render node/);
});

test('names the group that a user must join', async (t) => {
  // In this process, since another user may not be able to read the checkout.
  const { describeCards } = await import('../../dist/display/drm/main/describe-cards.js');
  assert.equal(describeCards().cards.length, 1);
  process.seteuid('nobody');
  t.after(() => process.seteuid(0));
  assert.match(describeCards().problems[0], /no permission to open \/dev\/dri\/card0; join the group video/);
});
