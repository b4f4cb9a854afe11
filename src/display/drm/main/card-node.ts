import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { Failure } from '../../../base/failure.js';
import { addon } from '../../../os/addon.js';
import { check, errno } from '../../../os/errno.js';
import { isWriteback } from './connector.js';

const CARD_FOLDER = '/dev/dri';
const DRM_MAJOR = 226;
/** The lowest real-time priority already outranks every ordinary process. */
const OPEN_PRIORITY = 1;

/** A card's device file. All that is here, bar `openCard`, is learned without opening it. */
export interface CardNode {
  readonly path: string;
  /** Differs between a card and one that later takes its path. */
  readonly inode: number;
  readonly gid: number;
  readonly sysfsPath: string;
}

export interface SysfsConnector {
  readonly name: string;
  readonly connected: boolean;
  /** Whether a mode is set on it. */
  readonly enabled: boolean;
}

/** The paths of all cards, or just `device`. Throws `Failure` if there is none. */
export function cardPaths(device: string | undefined): string[] {
  if (device !== undefined) return [device];
  if (!existsSync(CARD_FOLDER)) {
    throw new Failure(`there is no ${CARD_FOLDER}: no graphics driver is loaded, or a container hides it`);
  }
  const names = readdirSync(CARD_FOLDER).filter((name) => /^card\d+$/.test(name));
  if (names.length === 0) throw new Failure(`${CARD_FOLDER} holds no card: no display driver is loaded`);
  return names
    .sort((a, b) => a.length - b.length || (a < b ? -1 : 1))
    .map((name) => `${CARD_FOLDER}/${name}`);
}

/** Throws `Failure` unless `path` is a card, or a link to one. */
export function findCardNode(path: string): CardNode {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new Failure(`${path} does not exist`);
  const major = (stats.rdev >>> 8) & 0xfff;
  const minor = (stats.rdev & 0xff) | ((stats.rdev >>> 12) & 0xfff00);
  if (!stats.isCharacterDevice() || major !== DRM_MAJOR) {
    throw new Failure(`${path} is not a DRM device; name a card, such as ${CARD_FOLDER}/card0`);
  }
  if (basename(realpathSync(path)).startsWith('renderD')) {
    throw new Failure(
      `${path} is a render node, which has no displays; name a card, such as ${CARD_FOLDER}/card0`,
    );
  }
  return { path, inode: stats.ino, gid: stats.gid, sysfsPath: `/sys/dev/char/${major}:${minor}` };
}

/** The kernel's cached view, which costs no probe and wakes no GPU. Absent where sysfs is hidden. */
export function readSysfsConnectors({ sysfsPath }: CardNode): SysfsConnector[] | undefined {
  try {
    return readdirSync(sysfsPath).flatMap((entry) => {
      const name = /^card\d+-(.+)$/.exec(entry)?.[1];
      if (name === undefined || isWriteback(name)) return [];
      const read = (file: string): string => readFileSync(`${sysfsPath}/${entry}/${file}`, 'utf8').trim();
      const enabled = read('enabled') === 'enabled';
      return { name, enabled, connected: isConnected(read('status'), enabled) };
    });
  } catch {
    return undefined;
  }
}

/** Some connectors cannot tell whether a display is attached. One that somebody lit has one. */
export function isConnected(status: string, enabled: boolean): boolean {
  return status === 'connected' || (status === 'unknown' && enabled);
}

/** Opens the card without staying its master. docs/drm.md explains the race that this narrows. */
export function openCard(node: CardNode): number {
  const system = addon();
  const raised = system.setRealtimePriority(OPEN_PRIORITY) >= 0;
  const fd = system.drmOpen(node.path);
  if (raised) system.setRealtimePriority(0);
  if (fd === -errno.EACCES) throw new Failure(`no permission to open ${node.path}; ${accessAdvice(node)}`);
  return check(fd, 'open');
}

function accessAdvice({ gid }: CardNode): string {
  if (gid === 0) return 'it belongs to root alone, where udev would give it to the group video';
  const groups = existsSync('/etc/group') ? readFileSync('/etc/group', 'utf8') : '';
  const group = new RegExp(`^([^:\\n]+):[^:\\n]*:${gid}:`, 'm').exec(groups)?.[1] ?? gid;
  return `join the group ${group} (sudo usermod -aG ${group} $USER) and log in again`;
}

export function noCrtcProblem(path: string): string {
  return `${path} has no CRTC or connector, so it drives no display`;
}

/** Words for what went wrong with a card. Rethrows what is a bug of ours. */
export function explainProblem(path: string, error: unknown): string {
  if (error instanceof Failure) return error.message;
  if (error instanceof Error && 'code' in error) return `cannot use ${path}: ${error.message}`;
  throw error;
}
