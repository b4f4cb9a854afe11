// Which column of a table holds the vsync times, and in what unit.
import { Failure } from '../../base/failure.js';
import { quantile, steps } from '../../base/statistics.js';
import { MS, SECOND } from '../../base/units.js';
import { isCounter } from './cells.js';
import { type TimeUnit, UNIT_EXPONENTS } from './decimal.js';
import { type Line, lineFailure, quote, type ReadHints } from './format.js';

/** 1100 Hz to 4 Hz. Units are a factor of 1000 apart and this range is narrower, so at most one fits. */
const PLAUSIBLE_INTERVAL_NS = { min: 0.9 * MS, max: 250 * MS };
/** The same in periods, when the rate is given: it may be off, and most vsyncs may be missing. */
const PLAUSIBLE_INTERVAL_PERIODS = { min: 0.2, max: 150 };
/** A column of times may have a few faults and still be recognised, so that the fault is what gets reported. */
const MAX_FALLING_SHARE = 0.2;

const UNIT_WORDS: Record<TimeUnit, RegExp> = {
  s: /^(s|secs?|seconds?)$/,
  ms: /^(ms|msecs?|millis|milliseconds?)$/,
  us: /^([uµμ]s|[uµμ]secs?|micros|microseconds?)$/,
  ns: /^(ns|nsecs?|nanos|nanoseconds?)$/,
};
const UNITS = Object.keys(UNIT_WORDS) as TimeUnit[];
const VSYNC_WORD = /^(vsync|vblank|present)/;
const TIME_WORD = /^(t|ts|ust|time|times|timestamps?)$/;
const COUNTER_WORD = /^(frames?|seq|sequence|msc|index|count|counter|id|n|no|number)$/;

interface Column {
  readonly index: number;
  /** Empty without a header. */
  readonly name: string;
  /** Its numbers in the first rows. */
  readonly values: readonly number[];
}

/** "time_ms", "Time (ms)" and "timeMs" all give "time" and "ms". */
function words(name: string): string[] {
  return name
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .split(/[^\p{L}\d]+/u)
    .filter(Boolean);
}

function hasWord(name: string, pattern: RegExp): boolean {
  return words(name).some((word) => pattern.test(word));
}

function unitInName(name: string): TimeUnit | undefined {
  // In a title such as "Captured for 2 s", the unit is not the column's.
  if (hasWord(name, /^\d+$/)) return undefined;
  return UNITS.find((unit) => UNIT_WORDS[unit].test(words(name).at(-1) ?? ''));
}

export function namesTime(name: string): boolean {
  return hasWord(name, TIME_WORD) || unitInName(name) !== undefined;
}

function typicalStep({ values }: Column): number | undefined {
  return quantile(steps(values).map(Math.abs).filter(Boolean), 0.5);
}

function plausibleUnit(column: Column, hz: number | undefined): TimeUnit | undefined {
  const step = typicalStep(column);
  if (step === undefined) return undefined;
  const fitting = ({ min, max }: { min: number; max: number }, scale: number): TimeUnit | undefined =>
    UNITS.find((unit) => {
      const interval = step * 10 ** UNIT_EXPONENTS[unit] * scale;
      // Nothing is finer than nanoseconds, so they take the longest steps too.
      return interval >= min && (interval <= max || unit === 'ns');
    });
  if (hz !== undefined) return fitting(PLAUSIBLE_INTERVAL_PERIODS, hz / SECOND);
  return isCounter(column.values) ? undefined : fitting(PLAUSIBLE_INTERVAL_NS, 1);
}

function rises({ values }: Column): boolean {
  const moves = steps(values).filter(Boolean);
  return moves.length > 0 && moves.filter((move) => move < 0).length <= MAX_FALLING_SHARE * moves.length;
}

function label({ index, name }: Column): string {
  return name === '' ? `${index + 1}` : quote(name);
}

export function chooseColumn(columns: readonly Column[], firstRow: Line, hints: ReadHints): Column {
  if (hints.column !== undefined) {
    const wanted = hints.column.toLowerCase();
    const column =
      columns.find(({ name }) => name.toLowerCase() === wanted) ??
      columns.find(({ index }) => `${index + 1}` === wanted);
    if (column) return column;
    throw new Failure(
      `no column of numbers is ${quote(hints.column)}; there are ${columns.map(label).join(', ')}`,
    );
  }
  // Each test narrows the choice, unless no column would pass it.
  const tests: ((column: Column) => boolean)[] = [
    ({ name, values }) => namesTime(name) || !(isCounter(values) || hasWord(name, COUNTER_WORD)),
    rises,
    ({ name }) => hasWord(name, VSYNC_WORD),
    ({ name }) => namesTime(name),
    (column) => plausibleUnit(column, hints.hz) !== undefined,
  ];
  const candidates = tests.reduce((left, test) => (left.some(test) ? left.filter(test) : left), columns);
  if (candidates.length === 1 && candidates[0]) return candidates[0];
  const choices = candidates.map(label).join(', ');
  throw lineFailure(
    firstRow,
    `the times could be in any of the columns ${choices}; choose one with --column`,
  );
}

export function chooseUnit(column: Column, firstRow: Line, hints: ReadHints): TimeUnit {
  const named = unitInName(column.name);
  const plausible = plausibleUnit(column, hints.hz);
  // Loose words above plain numbers, such as "jitter in us", may be a title and not a header.
  const isProse = /[\s']\p{L}+$/u.test(column.name);
  const unit = hints.unit ?? (isProse ? (plausible ?? named) : (named ?? plausible));
  if (unit) return unit;
  const step = typicalStep(column);
  // Without an interval there is only the spelling to go by. Times that keep falling will be refused in any unit.
  if (step === undefined || !rises(column)) return column.values.every(Number.isInteger) ? 'ns' : 's';
  if (isCounter(column.values)) {
    throw lineFailure(
      firstRow,
      `column ${label(column)} counts up by one, and there is no column of times; if it is one, give --unit`,
    );
  }
  throw lineFailure(
    firstRow,
    `cannot tell the unit of times that are ${Number(step.toPrecision(6))} apart; give it with --unit s, ms, us or ns`,
  );
}
