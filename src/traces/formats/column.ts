// A column of a table, and what its name and its first values say of it.
import { quantile, steps } from '../../base/statistics.js';
import type { TimeUnit } from './decimal.js';
import { quote } from './format.js';

/** A column of times may have a few faults and still be recognised, so that the fault is what gets reported. */
const MAX_FALLING_SHARE = 0.2;

const UNIT_WORDS: readonly [TimeUnit, RegExp][] = [
  ['s', /^(s|secs?|seconds?)$/],
  ['ms', /^(ms|msecs?|millis|milliseconds?)$/],
  ['us', /^([uµμ]s|[uµμ]secs?|micros|microseconds?)$/],
  // Windows counts in these, and so does its performance counter on nearly all machines.
  ['100ns', /^(100ns|qpc|filetime)$/],
  ['ns', /^(ns|nsecs?|nanos|nanoseconds?)$/],
];
const TIME_WORD = /^(t|ts|ust|time|times|timestamps?|elapsed)$/;
const INTERVAL_WORDS = /\b(frame ?times?|intervals?|deltas?|dt|durations?|between|since (previous|last))\b/;

export interface Column {
  readonly index: number;
  /** Empty without a header. */
  readonly name: string;
  /** The one that its name or a row of units gives. */
  readonly unit: TimeUnit | undefined;
  /** Its numbers in the first rows, as written and as read. */
  readonly cells: readonly string[];
  readonly values: readonly number[];
}

/** "time_ms", "Time (ms)" and "timeMs" all give "time" and "ms". */
export function words(name: string): string[] {
  return name
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .split(/[^\p{L}\d]+/u)
    .filter(Boolean);
}

export function hasWord(name: string, pattern: RegExp): boolean {
  return words(name).some((word) => pattern.test(word));
}

export function unitInName(name: string): TimeUnit | undefined {
  // In a title such as "Captured for 2 s", the unit is not the column's.
  if (hasWord(name, /^\d+$/)) return undefined;
  return UNIT_WORDS.find(([, pattern]) => pattern.test(words(name).at(-1) ?? ''))?.[0];
}

export function namesTime(name: string): boolean {
  return hasWord(name, TIME_WORD) || unitInName(name) !== undefined;
}

export function namesInterval(name: string): boolean {
  return INTERVAL_WORDS.test(words(name).join(' '));
}

export function label({ index, name }: Column): string {
  return name === '' ? `${index + 1}` : quote(name);
}

/** The steps between its values, without those where it stands still. */
export function moves({ values }: Column): number[] {
  return steps(values).filter(Boolean);
}

export function typicalValue({ values }: Column): number {
  return quantile(values, 0.5) ?? 0;
}

export function typicalStep(column: Column): number | undefined {
  return quantile(moves(column).map(Math.abs), 0.5);
}

export function rises(column: Column): boolean {
  const all = moves(column);
  return all.length > 0 && all.filter((move) => move < 0).length <= MAX_FALLING_SHARE * all.length;
}
