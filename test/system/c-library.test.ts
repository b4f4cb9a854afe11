import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inCheckout, startDaemon } from '../support/daemon.js';

test('the installed library builds the example by pkg-config: shared, static, and from C++', async () => {
  const { folder, socket } = await startDaemon({ args: ['--hz', '50'] });
  const env = {
    ...process.env,
    CHECKOUT: inCheckout(''),
    PKG_CONFIG_PATH: `${folder}/lib/pkgconfig`,
    LD_LIBRARY_PATH: `${folder}/lib`,
    VSYNCD_SOCKET: socket,
  };
  const sh = (command) => execSync(command, { cwd: folder, env, encoding: 'utf8' });
  sh('make -C "$CHECKOUT/libvsyncd" install PREFIX="$PWD" BUILD="$PWD/objects" CFLAGS=-Werror');
  sh('cc -Wall -Werror "$CHECKOUT/examples/frames.c" $(pkg-config --cflags --libs vsyncd) -o shared');
  sh('cc -static "$CHECKOUT/examples/frames.c" $(pkg-config --static --cflags --libs vsyncd) -o static');
  sh(`printf '#include <vsyncd.h>\\nint main() { return !vsyncd_connect({}, {}, 0); }' >a.cc`);
  sh('c++ -Wall -pedantic -Werror a.cc $(pkg-config --cflags --libs vsyncd) && ./a.out');
  for (const command of ['./shared tube 3', './static direct 3']) {
    const times = [...sh(command).matchAll(/^vsync \d+ at (\d+) ns/gm)];
    expect(times.map(([, timeNs]) => BigInt(timeNs) % 20_000_000n)).toEqual([0n, 0n, 0n]);
  }
  const exported = sh('nm -D --defined-only --format=just-symbols lib/libvsyncd.so').trim().split('\n');
  const declared = readFileSync(`${folder}/include/vsyncd.h`, 'utf8').match(/vsyncd_\w+(?=\()/g);
  expect(exported.sort()).toEqual(declared.sort());
});
