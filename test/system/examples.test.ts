// The examples that use other people's software, built by the command in their first lines.
import { execSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { inCheckout, startDaemon, startProcess, until } from '../support/daemon.js';
import { rawClient } from '../support/raw-client.js';

const folder = mkdtempSync(join(tmpdir(), 'vsyncd-test-'));
const env = {
  ...process.env,
  CHECKOUT: inCheckout(''),
  PKG_CONFIG_PATH: `${folder}/lib/pkgconfig`,
  LD_LIBRARY_PATH: `${folder}/lib`,
  SDL_VIDEODRIVER: 'dummy',
};
const sh = (command) => execSync(command, { cwd: folder, env });

beforeAll(() => void sh('make -C "$CHECKOUT/libvsyncd" install PREFIX="$PWD" BUILD="$PWD/objects" CFLAGS='));
afterAll(() => rmSync(folder, { recursive: true }));

async function start(example, ...args) {
  const source = join(folder, `${example}.c`);
  copyFileSync(inCheckout(`examples/${example}.c`), source);
  sh(`${/ {3}(cc .*)/.exec(readFileSync(source, 'utf8'))[1]} -Wall -Wextra -Werror`);
  const { socket } = await startDaemon({ args: ['--hz', '50'] });
  const admin = await rawClient(socket);
  const run = (...words) =>
    startProcess([join(folder, example), ...words], { env: { ...env, VSYNCD_SOCKET: socket } });
  const connection = async () => (await admin.call('status')).connections[0];
  return { ...run(...args), run, admin, connection };
}

test('the SDL2 loop reads its input within 8 ms of the vsync, and reports its frames', async () => {
  const { child, output, exited, connection } = await start('sdl-late-input');
  await until(async () => (await connection())?.frames?.total >= 50);
  expect(await connection()).toMatchObject({ name: 'sdl-late-input', adaptive: true });
  // SDL turns this into its quit event.
  child.kill('SIGTERM');
  expect(await exited).toBe(0);
  const leadsMs = output.stdout.match(/-?[\d.]+(?= ms before)/g).map(Number);
  expect(leadsMs.length).toBeGreaterThanOrEqual(5);
  expect(Math.max(...leadsMs)).toBeGreaterThan(0);
  expect(Math.max(...leadsMs)).toBeLessThan(8.5);
});

test('the mpv player reaches display sync, and follows a new mode', async () => {
  const video = 'av://lavfi:testsrc=size=160x90:rate=25';
  const { output, run, admin } = await start('mpv-player', video);
  const swapsAt = async (hz) => {
    const status = new RegExp(`display sync: yes, ${hz}\\.0* Hz, swaps at ([\\d.]+) Hz`);
    return Number((await until(() => status.exec(output.stderr)))[1]);
  };
  // A busy machine misses swaps, but nothing can make them come faster than the display.
  expect(await swapsAt(50)).toBeLessThan(52);
  await admin.call('setMode', { hz: 75 });
  expect(await swapsAt(75)).toBeLessThan(78);

  expect(await run(`${video}:duration=0.2`).exited).toBe(0);
  const missing = run(join(folder, 'missing.mkv'));
  expect([await missing.exited, missing.output.stderr]).toEqual([
    1,
    expect.stringContaining('loading failed'),
  ]);
});
