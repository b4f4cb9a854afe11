import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

export interface PeerCredentials {
  readonly pid: number;
  readonly uid: number;
  readonly groups: readonly number[];
}

export interface Watcher {
  close(): void;
  keepAlive(keep: boolean): void;
}

/** The functions of `native/`. A negative number is `-errno`. */
interface Addon {
  readClock(intoNs: Float64Array): number;
  sleepUntil(timeNs: Float64Array): number;
  timerfdCreate(): number;
  timerfdArm(fd: number, timeNs: Float64Array): number;

  read(fd: number, into: Uint8Array): number;
  close(fd: number): number;
  /** Has the descriptor closed when this thread ends, however it ends. Returns `fd`, which may be `-errno`. */
  own(fd: number): number;
  disown(fd: number): number;
  closeOwned(fd: number): number;
  setNonBlocking(fd: number): number;
  eventfdCreate(): number;
  eventfdSignal(fd: number): number;

  epollCreate(): number;
  epollControl(epoll: number, operation: number, fd: number, events: number): number;
  epollWait(epoll: number, ready: Int32Array, timeoutMs: number): number;

  listen(path: string): number;
  connectStream(path: string): number;
  connectDatagram(path: string): number;
  accept(fd: number): number;
  shutdown(fd: number, how: number): number;
  socketPair(ends: Int32Array, bufferBytes: number): number;
  send(fd: number, bytes: Uint8Array, passedFd: number): number;
  sendBatch(bytes: Uint8Array, jobs: Int32Array, count: number): number;
  receive(fd: number, into: Uint8Array, passedFds: Int32Array): number;
  peerCredentials(fd: number): PeerCredentials | number;
  ueventOpen(): number;

  memfdCreate(name: string): number;
  memfdSeal(fd: number): number;
  map(fd: number, writable: 0 | 1): ArrayBuffer | number;

  setRealtimePriority(priority: number): number;
  setTimerSlack(slackNs: number): number;
  setThreadName(name: string): number;
  descriptorLimit(): number;
  trimFreedMemory(): number;

  drmOpen(path: string): number;
  drmQueueVblank(fd: number, crtcId: number, userData: number): number;

  Watcher: new (fd: number, onReadable: () => void) => Watcher;
}

let loaded: Addon | undefined;

/** Loads the addon on first use, so that what needs no system call runs without it. */
export function addon(): Addon {
  loaded ??= load();
  return loaded;
}

export function hasAddon(): boolean {
  try {
    addon();
    return true;
  } catch {
    return false;
  }
}

function load(): Addon {
  const here = ownPath();
  const loader = createRequire(here);
  const root = installedRoot(loader) ?? resolve(here, '../../..');
  const candidates = process.env.VSYNCD_ADDON
    ? [process.env.VSYNCD_ADDON]
    : [`${root}/build/Release/vsyncd.node`, `${root}/prebuilds/linux-${process.arch}/vsyncd.node`];
  const fix = `only analyze and the json client work without it. With g++, make and python3, build it: npm --prefix '${root}/' run install`;
  const path = candidates.find((candidate) => existsSync(candidate));
  if (path === undefined) throw new AddonError(`the native addon is missing; ${fix}`);
  try {
    return loader(path) as Addon;
  } catch (cause) {
    const [why] = (cause as Error).message.split('\n');
    throw new AddonError(`the native addon does not load (${why}); ${fix}`);
  }
}

/** This file, or the bundle that holds it. A CommonJS bundle has no `import.meta`. */
function ownPath(): string {
  try {
    return fileURLToPath(import.meta.url);
  } catch {
    return __filename;
  }
}

/** The package finds itself by its name. A bundle finds it in a `node_modules` nearby, if it is there. */
function installedRoot(loader: NodeJS.Require): string | undefined {
  try {
    return resolve(loader.resolve('vsyncd'), '../../..');
  } catch {
    return undefined;
  }
}

export class AddonError extends Error {}
