// Cross-builds the packages, and runs what is in them under qemu-user. That emulates the processor and passes system
// calls to this machine's kernel, so it finds a wrong layout of a struct, but says nothing of timing or memory order.
import { execFileSync, execSync } from 'node:child_process';
import { beforeAll, expect, test } from 'vitest';
import { inCheckout, scratchFolder } from '../support/daemon.js';
import { nodeBinary } from './support/downloads.js';
import { buildPackages } from './support/packages.js';
import { outputOf, takeTour } from './support/tour.js';

/** A Raspberry Pi 4's processor. On QEMU's default, which has every extension, Node takes minutes to start. */
const QEMU = ['qemu-aarch64', '-cpu', 'cortex-a72', '-L', '/usr/aarch64-linux-gnu'];
let packages = {};

beforeAll(() => {
  packages = buildPackages('arm64');
});

function unpack() {
  const folder = scratchFolder();
  for (const file of Object.values(packages)) execFileSync('dpkg-deb', ['--extract', file, folder]);
  return folder;
}

test("every binary is for arm64, and the dependencies are a board's, not the cross compiler's", () => {
  const list = `find . -name '*.node' -o -name '*.so.*' -o -name '*.a' | xargs readelf --file-header`;
  const machines = execSync(list, { cwd: unpack(), encoding: 'utf8' }).match(/(?<=Machine: +)\S.*/g);
  expect([...new Set(machines)]).toEqual(['AArch64']);
  for (const name of ['vsyncd', 'libvsyncd1']) {
    const depends = execFileSync('dpkg-deb', ['--field', packages[name], 'Depends'], { encoding: 'utf8' });
    expect(depends).toContain('libc6');
    expect(depends).not.toContain('cross');
  }
});

test('the daemon, all three transports and the C client run under emulation', async () => {
  const folder = unpack();
  const libraries = `${folder}/usr/lib/aarch64-linux-gnu`;
  const client = `${folder}/frames`;
  const flags = [`-I${folder}/usr/include`, `-L${libraries}`, `-Wl,-rpath,${libraries}`, '-lvsyncd'];
  execFileSync('aarch64-linux-gnu-gcc', [inCheckout('examples/frames.c'), ...flags, '-o', client]);

  await takeTour({
    node: [...QEMU, nodeBinary('18.19.0', 'arm64')],
    program: `${folder}/usr/lib/vsyncd`,
    folder,
    otherClients: async (env) => {
      for (const transport of ['tube', 'direct']) {
        const output = await outputOf([...QEMU, client, transport, '3'], env);
        const times = [...output.matchAll(/^vsync \d+ at (\d+) ns/gm)];
        expect(times.map(([, timeNs]) => BigInt(timeNs) % 20_000_000n)).toEqual([0n, 0n, 0n]);
      }
    },
  });
});
