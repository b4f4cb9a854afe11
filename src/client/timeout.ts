import { ConnectionError } from './errors.js';

/** Long enough for systemd to start the daemon on a slow machine. */
export const CONNECT_TIMEOUT_MS = 10_000;

/**
 * A timer for judging the daemon. It fires only after the sockets have been read, so that an answer which came while
 * this process was blocked is not taken for silence. It does not keep the process alive.
 */
export function setTimeoutAfterReads(callback: () => void, delayMs: number): NodeJS.Timeout {
  return setTimeout(() => setImmediate(callback), delayMs).unref();
}

/** Rejects if the daemon's answer takes longer than that. */
export function withTimeout<T>(answer: Promise<T>, timeoutMs: number): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeoutAfterReads(
      () => reject(new ConnectionError(`the daemon does not answer within ${timeoutMs / 1000} s`)),
      timeoutMs,
    );
    answer.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
