import { spawnSync } from 'node:child_process';

export class SetupError extends Error {}

const FOR_EVERY_BOOT = [
  'qemu-system-x86',
  'libdrm-dev',
  'libdrm-tests',
  'gcc',
  'make',
  'libelf1',
  'xz-utils',
];
const FOR_SYSTEMD = ['systemd', 'udev', 'weston'];

function isInstalled(name) {
  // apt lists a renamed library, such as libelf1t64, under its old name too.
  const { stdout } = spawnSync('dpkg-query', ['--status', name, `${name}t64`], { encoding: 'utf8' });
  return stdout.includes(' ok installed');
}

export function requirePackages({ systemd }) {
  if (process.arch !== 'x64' || spawnSync('apt-cache', ['--version']).error) {
    throw new SetupError('the guest needs a Debian host on x86-64');
  }
  const missing = [...FOR_EVERY_BOOT, ...(systemd ? FOR_SYSTEMD : [])].filter((name) => !isInstalled(name));
  if (missing.length > 0) {
    throw new SetupError(
      `packages are missing: sudo apt-get install --no-install-recommends ${missing.join(' ')}`,
    );
  }
}
