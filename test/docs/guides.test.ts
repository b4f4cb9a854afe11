// Each guide's commands and programs, as they stand in the page. A busy machine may miss any frame, so nothing
// here asks that all be on time.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { inCheckout, until } from '../support/daemon.js';
import { lacks, numbersIn, openPage, startReader } from './reader.js';

const read = (path) => readFileSync(inCheckout(path), 'utf8');
const COMPILES = { timeout: 120_000 };

async function expectValidConfig(text) {
  const { save, sh } = await startReader();
  save('guide.toml', text);
  await sh('vsyncd config check guide.toml');
}

describe('Monitor a fleet of screens', () => {
  const path = 'docs/guides/monitor-screens.md';
  const page = openPage(path);
  page.notRun('sudo apt install', 'it changes the machine; test/system/deb.test.ts installs the package');
  page.notRun('IPAddressAllow', "it changes the machine's systemd");
  const [status, config, curl] = ['vsyncd status', 'metrics =', 'curl'].map(page.block);
  const [prometheus, promtool] = ['scrape_configs', 'promtool'].map(page.block);
  const rules = read('deploy/prometheus/vsyncd.rules.yml');

  test('status shows the display', async () => {
    const { sh } = await startReader();
    expect(await sh(status)).toMatch(/^Display timer-0/m);
  });

  test('the configuration is valid', () => expectValidConfig(config));

  test.skipIf(lacks('curl'))(
    "curl finds the display, with our daemon's address for lobby's (needs curl)",
    async () => {
      const { daemon, sh } = await startReader();
      expect(curl).toContain('http://lobby:9479');
      const printed = await sh('export no_proxy=127.0.0.1', curl.replace('http://lobby:9479', daemon.url));
      expect(printed).toBe('vsyncd_display_connected{display="timer-0"} 1\n');
    },
  );

  test.skipIf(lacks('promtool'))(
    'promtool accepts the file and finds the rules (needs promtool)',
    async () => {
      const { save, sh } = await startReader();
      save('prometheus.yml', prometheus);
      save('vsyncd.rules.yml', rules);
      expect(await sh(promtool)).toMatch(/SUCCESS: \d+ rules found/);
    },
  );

  test('the rules have the labels and alerts that it names', () => {
    for (const name of read(path).match(/expect_\w+|Vsyncd\w+/g))
      expect(rules).toMatch(new RegExp(`\\b${name}\\b`));
  });
});

describe('Lower input lag', () => {
  const page = openPage('docs/guides/input-lag.md');
  const [install, game, run] = ['make -C', 'int main', 'cc game.c'].map(page.block);
  const [underCompositor, status] = ['own_durations', 'vsyncd status'].map(page.block);
  const leadsMs = (printed) => numbersIn(printed, /^woken (\S+) ms/gm).flat();

  test('the game is woken within its limit, alone and under a compositor', COMPILES, async () => {
    const { save, sh } = await startReader();
    save('game.c', game);
    const alone = leadsMs(await sh(install, run));
    expect(alone).toHaveLength(6);
    expect(Math.max(...alone)).toBe(8);

    // This one runs until the status has been seen, which may take longer than the guide's 120 frames.
    save('game.c', game.replace(/.*const vsyncd_options.*\n/, underCompositor));
    const playing = sh(install, run, 'while [ ! -e seen ]; do ./game; done');
    try {
      await until(async () =>
        /"game".*\n.*\(adaptive\), ready 8\.000 ms.*\n.*\n +frames /.test(await sh(status)),
      );
    } finally {
      save('seen', '');
    }
    expect(Math.max(...leadsMs(await playing))).toBe(14);
  });
});

describe('Pace a video', () => {
  const page = openPage('docs/guides/pace-video.md');
  const [player, run, runAt120] = ['notBeforeNs', 'node player.js', 'set-mode'].map(page.block);
  const config = page.block('mode_switching');

  test.each([
    [60, run],
    [120, runAt120],
  ])('at %i Hz no picture comes early or twice, and they follow the cadence', async (hz, commands) => {
    const { save, sh } = await startReader();
    save('player.js', player);
    const shown = numbersIn(await sh(commands), /^picture (\d+) on refresh (\d+)$/gm);
    const delays = shown.map(([picture, refresh]) => refresh - Math.ceil((picture * hz) / 24));
    expect(new Set(shown.map(([picture]) => picture)).size).toBe(shown.length);
    expect(Math.min(...delays)).toBe(0);
    expect(delays.filter((delay) => delay === 0).length).toBeGreaterThan(4);
  });

  test('the configuration is valid', () => expectValidConfig(config));
});

describe('Time a stimulus', () => {
  const page = openPage('docs/guides/time-a-stimulus.md');
  const [install, trials, run, record] = ['make -C', 'import vsyncd', 'python3', 'record'].map(page.block);

  test('it warns of a timer display, and no stimulus is too short', COMPILES, async () => {
    const { save, sh } = await startReader();
    save('trials.py', trials);
    const printed = await sh(install, run);
    expect(printed).toMatch(/^# timer-0 is not a steady, real display/m);
    const refreshes = numbersIn(printed, /^\d,\d+,\d+,(\d+),(?:True|False)$/gm).flat();
    expect(refreshes).toHaveLength(3);
    expect(Math.min(...refreshes)).toBe(6);
  });

  test('the record gives the rate', async () => {
    const { sh } = await startReader();
    expect(await sh(record)).toMatch(/\b60\.0+ Hz/);
  });
});

describe('Write a compositor', () => {
  const page = openPage('docs/guides/write-a-compositor.md');
  page.notRun('kms-compositor', 'it takes over a real card; test/kms/compositor.test.js runs it on vkms');
  const [compositor, run, config] = ['Compositor.connect', 'node compositor.js', '[durations]'].map(
    page.block,
  );

  test.each([
    ['default', ''],
    ["guide's", config],
  ])('with the %s durations it has 30 frames judged, and ends', async (_which, config) => {
    const { save, sh } = await startReader({ config });
    save('compositor.js', compositor);
    const printed = await sh(run);
    expect(printed.match(/^shown at \d+:/gm)).toHaveLength(30);
    expect(printed).toContain(': []\n');
  });
});
