// Builds a release from git history, with its own addon and its own libvsyncd.
import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { inCheckout } from '../support/daemon.js';

/** Add a line for each release, and never remove one. */
// biome-ignore format: one release a line
export const RELEASES = [
  { version: '0.1.0', commit: '8a5c9e4c47597199a89ffdaec32326aaed103ae7' },
];

/** Resolves to the standard output. A failure rejects with all that the command printed. */
export async function run([command, ...args], options = {}) {
  const { stdout } = await promisify(execFile)(command, args, options).catch((error) => {
    throw new Error(`${error.message}${error.stdout}`);
  });
  return stdout;
}

/** Whether the checkout has every package that the release locked, at the same version. */
function canSharePackages(root) {
  const locked = (file) => JSON.parse(readFileSync(file, 'utf8')).packages;
  const today = locked(inCheckout('package-lock.json'));
  return Object.entries(locked(join(root, 'package-lock.json'))).every(
    ([path, { version }]) => path === '' || today[path]?.version === version,
  );
}

export function installLibrary(root, prefix) {
  const paths = [`PREFIX=${prefix}`, `LIBDIR=${prefix}/lib`, `BUILD=${prefix}/build`];
  return run(['make', '-C', join(root, 'libvsyncd'), 'install', ...paths]);
}

/** Leaves the release's tree in `root`, with libvsyncd installed in `root/usr` and its example as `root/frames`. */
export async function buildRelease(commit, root) {
  mkdirSync(root);
  await run(['git', 'archive', '-o', `${root}.tar`, commit], { cwd: inCheckout('.') }).catch((error) => {
    throw new Error(`cannot read ${commit}; a shallow clone needs "git fetch --unshallow". ${error.message}`);
  });
  const inRoot = (command, env = {}) => run(command, { cwd: root, env: { ...process.env, ...env } });
  await inRoot(['tar', '-xf', `${root}.tar`]);
  if (canSharePackages(root)) symlinkSync(inCheckout('node_modules'), join(root, 'node_modules'));
  else await inRoot(['npm', 'ci', '--ignore-scripts']);
  await inRoot(['npm', 'run', 'build']);
  // Without optimisation the addon compiles sooner, and no test here depends on its speed.
  await inRoot(['npm', 'run', 'install'], { CXXFLAGS: '-O0' });
  await installLibrary(root, join(root, 'usr'));
  await inRoot(['cc', 'examples/frames.c', '-Iusr/include', '-Lusr/lib', '-lvsyncd', '-o', 'frames']);
}
