// Flags and helpers that several commands share.
import { InvalidArgumentError, Option } from 'commander';
import type { ValueKind } from '../config/values.js';
import { MAX_HZ, MIN_HZ } from '../protocol/limits.js';
import { UNIT_EXPONENTS } from '../traces/formats/decimal.js';

export function socketOption(): Option {
  return new Option(
    '--socket <path>',
    "the daemon's socket (default: $VSYNCD_SOCKET, or else the system's daemon, or else your own)",
  );
}

export function displayOption(): Option {
  return new Option(
    '--display <name>',
    'the name of a display in "vsyncd status" (default: the pacesetter, which clients follow by default)',
  );
}

export function unitOption(): Option {
  return new Option(
    '--unit <unit>',
    'the unit of the times in a list or CSV file (default: detected)',
  ).choices(Object.keys(UNIT_EXPONENTS));
}

export function columnOption(): Option {
  return new Option(
    '--column <name>',
    'the CSV column that holds the times or intervals, by name or by number from 1 (default: detected)',
  );
}

export function parserFor<Value>(kind: ValueKind<Value>): (text: string) => Value {
  return (text): Value => {
    const value = kind.parse(text);
    if (value === undefined) throw new InvalidArgumentError(`Expected ${kind.expected}.`);
    const doubt = kind.doubt?.(text);
    if (doubt !== undefined) console.error(`vsyncd: warning: ${doubt}`);
    return value;
  };
}

export function wholeNumber(lowest: number, highest = Number.MAX_SAFE_INTEGER): (text: string) => number {
  const upTo = highest === Number.MAX_SAFE_INTEGER ? 'up' : `to ${highest}`;
  return parserFor({
    expected: `a whole number from ${lowest} ${upTo}`,
    parse: (text) =>
      /^\d+$/.test(text) && Number(text) >= lowest && Number(text) <= highest ? Number(text) : undefined,
  });
}

export const parseSeconds = parserFor({
  expected: 'a number of seconds above 0, and at most 2000000',
  parse: (text) => (Number(text) > 0 && Number(text) <= 2e6 ? Number(text) : undefined),
});

export const parseHz = parserFor({
  expected: `a rate from ${MIN_HZ} to ${MAX_HZ} Hz, with a decimal point as in 59.94`,
  parse: (text) => (Number(text) >= MIN_HZ && Number(text) <= MAX_HZ ? Number(text) : undefined),
});

/** For a command that runs until it is told to stop. */
export function onInterrupt(stop: () => void): void {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.once(signal, stop);
}

/** A reader that has had enough, as `head` has, is no failure. */
export function exitWhenOutputCloses(): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
    process.exit(0);
  });
}
