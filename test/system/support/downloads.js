// What the tests of installs download. Each thing is fetched once, and kept for all checkouts.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'vsyncd');

/** A folder gets its name only when it is complete, so an interrupted run leaves nothing that passes for it. */
function cached(name, fill) {
  const folder = join(CACHE, name);
  if (existsSync(folder)) return folder;
  mkdirSync(CACHE, { recursive: true });
  const staging = mkdtempSync(`${folder}.part-`);
  try {
    fill(join(staging, name), staging);
    renameSync(join(staging, name), folder);
  } finally {
    // Not rmSync, which would follow a mount that a killed mmdebstrap has left.
    execFileSync('rm', ['-rf', '--one-file-system', staging]);
  }
  return folder;
}

function fromNpm(name, spec) {
  return cached(name, (folder, cwd) => {
    const tarball = execFileSync('npm', ['pack', '--silent', spec], { cwd, encoding: 'utf8' }).trim();
    execFileSync('tar', ['-xzf', tarball], { cwd });
    renameSync(join(cwd, 'package'), folder);
  });
}

export function nodeBinary(version, arch = process.arch) {
  const folder = fromNpm(`node-${arch}-${version}`, `node-linux-${arch}@${version}`);
  return join(folder, 'bin/node');
}

export const npmScript = (version) => join(fromNpm(`npm-${version}`, `npm@${version}`), 'bin/npm-cli.js');

/** A minimal Debian 12 with the packages that ours depend on, and no compiler. Change only a copy of it. */
export function debianRoot() {
  const packages = ['adduser', 'libdrm2', 'nodejs', 'python3'];
  return cached(`debian-12-${packages.join('-')}`, (folder) =>
    execFileSync('mmdebstrap', ['--quiet', '--variant=apt', `--include=${packages}`, 'bookworm', folder]),
  );
}
