// Which column of a table holds the vsyncs, and whether as times or as the intervals between them.
import { Failure } from '../../base/failure.js';
import { quantile, steps } from '../../base/statistics.js';
import { SECOND } from '../../base/units.js';
import { isCounter } from './cells.js';
import { type Column, hasWord, label, moves, namesInterval, namesTime, rises, words } from './column.js';
import type { TimeUnit } from './decimal.js';
import { type Line, lineFailure, quote, type ReadHints } from './format.js';
import {
  chooseIntervalUnit,
  chooseTimeUnit,
  PLAUSIBLE_INTERVAL_NS,
  plausibleUnit,
  toNs,
} from './time-unit.js';

const VSYNC_WORD = /^(vsync|vblank|present)/;
const COUNTER_WORD = /^(frames?|seq|sequence|msc|index|count|counter|id|n|no|number)$/;
/** Intervals rise or fall a few times in a row by chance, but not this many. */
const MIN_TREND_MOVES = 4;

export interface TimeColumn {
  readonly column: Column;
  readonly unit: TimeUnit;
  readonly holds: 'times' | 'intervals';
  /** The rest of each time, where `column` holds only its whole seconds. */
  readonly fraction?: { readonly column: Column; readonly unit: TimeUnit };
}

/** Whether the values stay around the length of a frame, as times never do. */
function looksLikeIntervals(column: Column, hints: ReadHints): boolean {
  const { name, values } = column;
  const falls = rises({ ...column, values: values.map((value) => -value) });
  const isChance = namesInterval(name) && moves(column).length < MIN_TREND_MOVES;
  if (((rises(column) || falls) && !isChance) || values.length < 3) return false;
  const unit = chooseIntervalUnit(column, hints);
  if (unit === undefined || values.some((value) => value < 0)) return false;
  return toNs(quantile(values, 0.5) ?? 0, unit) <= PLAUSIBLE_INTERVAL_NS.max;
}

/** A temperature may rise too, but it mostly stands still. */
export function looksLikeTimes(column: Column): boolean {
  return rises(column) && (namesTime(column.name) || moves(column).length * 3 > column.values.length);
}

/** A timeval or a timespec: whole seconds, and in the next column a fraction that falls only when they rise. */
function asSecondsAndFraction(seconds: Column, fraction: Column | undefined): TimeColumn | undefined {
  if (fraction?.index !== seconds.index + 1 || (seconds.unit ?? 's') !== 's' || fraction.unit === 's')
    return undefined;
  const unit = fraction.unit ?? (Math.max(...fraction.values) < 1e6 ? 'us' : 'ns');
  const isPart = (value: number): boolean =>
    Number.isInteger(value) && value >= 0 && toNs(value, unit) < SECOND;
  if (!seconds.values.every(Number.isInteger) || !fraction.values.every(isPart)) return undefined;
  const stem = ({ name }: Column): string => words(name).slice(0, -1).join();
  const isNamed = seconds.unit && fraction.unit && stem(seconds) === stem(fraction);
  const secondSteps = steps(seconds.values);
  const fractionSteps = steps(fraction.values);
  const carries =
    fractionSteps.some((step) => step < 0) &&
    quantile(secondSteps, 0.5) === 0 &&
    secondSteps.every((step, i) => step > 0 || (step === 0 && (fractionSteps[i] ?? 0) >= 0));
  return isNamed || carries
    ? { column: seconds, unit: 's', holds: 'times', fraction: { column: fraction, unit } }
    : undefined;
}

function findNamed(columns: readonly Column[], wanted: string): Column {
  const column =
    columns.find(({ name }) => name.toLowerCase() === wanted.toLowerCase()) ??
    columns.find(({ index }) => `${index + 1}` === wanted);
  if (column) return column;
  throw new Failure(`no column of numbers is ${quote(wanted)}; there are ${columns.map(label).join(', ')}`);
}

function findLikeliest(columns: readonly Column[], firstRow: Line, hints: ReadHints): Column {
  const isNamedTimes = (column: Column): boolean =>
    rises(column) && (namesTime(column.name) || hasWord(column.name, VSYNC_WORD));
  // Each test narrows the choice, unless no column would pass it.
  const tests: ((column: Column) => boolean)[] = [
    ({ name, values }) =>
      namesTime(name) || !(isCounter(values) || (hasWord(name, COUNTER_WORD) && !namesInterval(name))),
    (column) => isNamedTimes(column) || (namesInterval(column.name) && looksLikeIntervals(column, hints)),
    looksLikeTimes,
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

export function chooseTimeColumn(columns: readonly Column[], firstRow: Line, hints: ReadHints): TimeColumn {
  const isFree = hints.column === undefined;
  const pair = columns.map((column, i) => asSecondsAndFraction(column, columns[i + 1])).find(Boolean);
  if (pair && isFree) return pair;
  const column =
    hints.column === undefined ? findLikeliest(columns, firstRow, hints) : findNamed(columns, hints.column);
  const unit = looksLikeIntervals(column, hints) ? chooseIntervalUnit(column, hints) : undefined;
  if (unit === undefined) return { column, unit: chooseTimeUnit(column, firstRow, hints), holds: 'times' };
  // Many things stay around 20, so a column with a name must say what it is. A lone one may have a title instead.
  const isLone = columns.length === 1 && column.index === 0 && !hasWord(column.name, /^(fps|hz|rate)$/);
  if (isFree && !isLone && column.name !== '' && !namesTime(column.name) && !namesInterval(column.name)) {
    throw lineFailure(
      firstRow,
      `no column holds times; if ${label(column)} holds frame intervals, name it with --column`,
    );
  }
  return { column, unit, holds: 'intervals' };
}
