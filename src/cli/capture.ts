// What `record` and `trace` share: a file that is whole whenever they stop, and a line of progress.
import { openSync, writeFileSync } from 'node:fs';
import { Failure } from '../base/failure.js';
import type { Channel, NotificationHandlers } from '../client/channel.js';
import { onInterrupt } from './options.js';

const TERMINAL_PROGRESS_MS = 250;
const LOGGED_PROGRESS_MS = 10_000;

/** Returns what appends to it. Nothing is buffered, so even a kill loses nothing that was received. */
export function openOutput(path: string, overwrite: boolean): (text: string | Uint8Array) => void {
  if (path === '-') return (text): void => void process.stdout.write(text);
  try {
    const fd = openSync(path, overwrite ? 'w' : 'wx');
    return (text): void => writeFileSync(fd, text);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    throw new Failure(`${path} exists; pass --force to overwrite it`);
  }
}

interface Capture {
  readonly seconds: number | undefined;
  /** Its handlers may call `stop`. */
  handlers(stop: () => void): NotificationHandlers;
  progress(): string;
}

/** Runs until the time is up or the user interrupts. Rejects if the daemon goes, or the file cannot be written. */
export async function capture(channel: Channel, { seconds, handlers, progress }: Capture): Promise<void> {
  const { stderr } = process;
  const show = (): void => void stderr.write(stderr.isTTY ? `\r${progress()}\x1b[K` : `${progress()}\n`);
  const timers = [setInterval(show, stderr.isTTY ? TERMINAL_PROGRESS_MS : LOGGED_PROGRESS_MS)];
  try {
    await new Promise<void>((resolve, reject) => {
      const stop = (): void => {
        channel.close();
        resolve();
      };
      onInterrupt(stop);
      if (seconds !== undefined) timers.push(setTimeout(stop, seconds * 1000));
      const guarded = Object.entries(handlers(stop)).map(([name, handle]) => [
        name,
        (params: never): void => {
          try {
            handle(params);
          } catch (error) {
            reject(error);
          }
        },
      ]);
      channel.listen(Object.fromEntries(guarded), reject);
      show();
    });
  } finally {
    for (const timer of timers) clearTimeout(timer);
    if (stderr.isTTY) stderr.write('\r\x1b[K');
  }
}
