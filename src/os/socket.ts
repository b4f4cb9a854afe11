import { addon } from './addon.js';
import { check, errno } from './errno.js';

export const NO_FD = -1;
const SHUT_RD = 0;
export const SHUT_RDWR = 2;

/** As Android asks for. The kernel doubles it, and then holds about ten events. */
const TUBE_BUFFER_BYTES = 4096;
const MAX_PASSED_FDS = 253;

const NO_BYTES = new Uint8Array(0);
const passed = new Int32Array(1 + MAX_PASSED_FDS);

/** A one-way SEQPACKET pair. Writing to the receiving end fails, so nothing can pile up in ours. */
export function createTube(): { sendingFd: number; receivingFd: number } {
  const ends = new Int32Array(2);
  check(addon().socketPair(ends, TUBE_BUFFER_BYTES), 'cannot make a tube');
  const [sendingFd, receivingFd] = [ends[0] as number, ends[1] as number];
  addon().shutdown(sendingFd, SHUT_RD);
  return { sendingFd, receivingFd };
}

export function hasHungUp(fd: number): boolean {
  return addon().send(fd, NO_BYTES, NO_FD) === -errno.EPIPE;
}

/** `length` is 0 at the end of the stream, or `-errno`. The caller owns `fds`. */
export function receive(fd: number, into: Uint8Array): { length: number; fds: number[] } {
  const length = addon().receive(fd, into, passed);
  const count = passed[0] as number;
  return { length, fds: count === 0 ? [] : [...passed.subarray(1, 1 + count)] };
}
