import { ftruncateSync } from 'node:fs';
import { addon } from './addon.js';
import { check } from './errno.js';

/** Memory that only the returned mapping can write. Whoever gets the descriptor cannot write or resize it. */
export function createSealedMemory(name: string, bytes: number): { fd: number; memory: ArrayBuffer } {
  const fd = check(addon().memfdCreate(name), 'cannot make the shared page');
  try {
    ftruncateSync(fd, bytes);
    const memory = check<ArrayBuffer>(addon().map(fd, 1), 'cannot map the shared page');
    check(addon().memfdSeal(fd), 'cannot seal the shared page');
    return { fd, memory };
  } catch (error) {
    addon().close(fd);
    throw error;
  }
}

/** Maps the memory for reading, and closes the descriptor. */
export function mapReadOnly(fd: number): ArrayBuffer {
  try {
    return check<ArrayBuffer>(addon().map(fd, 0), 'cannot map the shared page');
  } finally {
    addon().closeOwned(fd);
  }
}
