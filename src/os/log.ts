import { constants, fstatSync, openSync, writeSync } from 'node:fs';
import { LOG_LEVELS, type LogLevel } from '../base/log-level.js';
import { printable } from '../base/printable.js';
import { addon } from './addon.js';
import { NO_FD } from './socket.js';

const STDERR = 2;
const SYSLOG_PRIORITY: Readonly<Record<LogLevel, number>> = { error: 3, warn: 4, info: 6, debug: 7 };
/** A pipe takes a write of this size whole or not at all. */
const MAX_MESSAGE = 1000;

/** One line a message, on standard error. If nobody reads it, lines are dropped: the daemon never waits. */
export class Log {
  level: LogLevel = 'info';
  private readonly tryWrite: (line: Buffer) => boolean;
  private readonly toJournal: boolean;
  private dropped = 0;

  constructor() {
    const stderr = fstatSync(STDERR);
    this.toJournal = process.env.JOURNAL_STREAM === `${stderr.dev}:${stderr.ino}`;
    if (stderr.isSocket()) {
      const system = addon();
      this.tryWrite = (line): boolean => system.send(STDERR, line, NO_FD) >= 0;
    } else {
      const fd = stderr.isFile() ? STDERR : reopenNonBlocking();
      this.tryWrite = (line): boolean => tryWriteTo(fd, line);
    }
  }

  info(message: string): void {
    this.write('info', message);
  }

  warn(message: string): void {
    this.write('warn', message);
  }

  write(level: LogLevel, message: string): void {
    if (LOG_LEVELS.indexOf(level) > LOG_LEVELS.indexOf(this.level)) return;
    if (
      this.dropped > 0 &&
      this.emit('warn', `${this.dropped} log lines were dropped because nobody read them`)
    ) {
      this.dropped = 0;
    }
    if (!this.emit(level, message)) this.dropped++;
  }

  private emit(level: LogLevel, message: string): boolean {
    const prefix = this.toJournal
      ? `<${SYSLOG_PRIORITY[level]}>`
      : `${new Date().toISOString()} ${level.padEnd(5)} `;
    return this.tryWrite(Buffer.from(`${prefix}${printable(message).slice(0, MAX_MESSAGE)}\n`));
  }
}

/** A descriptor of our own, since O_NONBLOCK on the inherited one would also hit the shell that shares it. */
function reopenNonBlocking(): number {
  try {
    return openSync(
      `/proc/self/fd/${STDERR}`,
      constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY,
    );
  } catch {
    // Another user's pipe cannot be opened again.
    if (fstatSync(STDERR).isFIFO()) addon().setNonBlocking(STDERR);
    return STDERR;
  }
}

function tryWriteTo(fd: number, line: Buffer): boolean {
  try {
    writeSync(fd, line);
    return true;
  } catch {
    return false;
  }
}
