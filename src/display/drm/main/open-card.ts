import { existsSync, readFileSync } from 'node:fs';
import { Failure } from '../../../base/failure.js';
import { addon } from '../../../os/addon.js';
import { check, errno } from '../../../os/errno.js';
import { readConnectors, readDeviceFact } from '../sysfs.js';
import type { CardNode } from './card-node.js';
import { NoConnectors } from './card-problems.js';

/** The lowest real-time priority already outranks every ordinary process. */
const OPEN_PRIORITY = 1;

/** The kernel would not let us drop master, so the card was closed again. */
export class CannotDropMaster extends Failure {
  constructor(path: string) {
    super(
      `cannot drop DRM master on ${path} (before Linux 5.8 only root may), and keeping it would lock a ` +
        'compositor out; upgrade the kernel, or start a compositor, which lets vsyncd use the card',
    );
  }
}

/** Opens the card without staying its master. docs/reference/drivers.md explains the race that this narrows. */
export function openCard(node: CardNode): number {
  if (readConnectors(node.sysfsPath)?.length === 0) throw new NoConnectors(node.path);
  if (goesDarkWithoutMaster(node)) {
    throw new Failure(
      `${node.path} is left unopened, because nvidia-drm without fbdev turns every output off when a program ` +
        'drops master; put nvidia-drm.fbdev=1 on the kernel command line',
    );
  }
  const system = addon();
  const raised = system.setRealtimePriority(OPEN_PRIORITY) >= 0;
  const fd = system.drmOpen(node.path);
  if (raised) system.setRealtimePriority(0);
  if (fd === -errno.EALREADY) throw new CannotDropMaster(node.path);
  if (fd === -errno.EACCES) throw new Failure(`no permission to open ${node.path}; ${accessAdvice(node)}`);
  return check(fd, 'open');
}

/** Only root may read NVIDIA's module parameters, but anyone can see whether it made a framebuffer device. */
function goesDarkWithoutMaster({ sysfsPath }: CardNode): boolean {
  return readDeviceFact(sysfsPath, 'DRIVER') === 'nvidia' && !existsSync(`${sysfsPath}/device/graphics`);
}

function accessAdvice({ gid }: CardNode): string {
  if (gid === 0) return 'it belongs to root alone, where udev would give it to the group video';
  const groups = existsSync('/etc/group') ? readFileSync('/etc/group', 'utf8') : '';
  const group = new RegExp(`^([^:\\n]+):[^:\\n]*:${gid}:`, 'm').exec(groups)?.[1] ?? gid;
  return `join the group ${group} (sudo usermod -aG ${group} $USER) and log in again`;
}
