import { constants } from 'node:fs';
import { createRequire } from 'node:module';
import type Koffi from 'koffi';
import { addon } from './addon.js';

/** IN_OPEN and IN_CLOSE_WRITE. */
const EVENT_MASKS = { open: 0x20, close: 0x8 };
const O_CLOEXEC = 0o2000000;

/**
 * Calls `onEvent` when any process opens `path`, or closes it after writing was allowed. `fs.watch` tells neither.
 * Returns a function that stops watching, or nothing if inotify is not to be had.
 */
export function watchFile(
  path: string,
  event: keyof typeof EVENT_MASKS,
  onEvent: () => void,
): (() => void) | undefined {
  const system = addon();
  const libc = (createRequire(import.meta.url)('koffi') as typeof Koffi).load(null);
  const fd: number = libc.func('int inotify_init1(int)')(constants.O_NONBLOCK | O_CLOEXEC);
  if (fd < 0) return undefined;
  if (libc.func('int inotify_add_watch(int, const char *, uint32_t)')(fd, path, EVENT_MASKS[event]) < 0) {
    system.close(fd);
    return undefined;
  }
  const events = new Uint8Array(1024);
  const watcher = new system.Watcher(fd, () => {
    system.read(fd, events);
    onEvent();
  });
  watcher.keepAlive(false);
  return () => {
    watcher.close();
    system.close(fd);
  };
}
