// Which column of a table holds the vsyncs, and whether as times or as the intervals between them.
import { Failure } from '../../base/failure.js';
import { isCounter } from './cells.js';
import {
  type Column,
  hasWord,
  label,
  moves,
  namesInterval,
  namesTime,
  rises,
  typicalStep,
  typicalValue,
} from './column.js';
import type { TimeUnit } from './decimal.js';
import { type Line, lineFailure, quote, type ReadHints } from './format.js';
import {
  chooseIntervalUnit,
  chooseTimeUnit,
  PLAUSIBLE_INTERVAL_NS,
  plausibleUnit,
  toNs,
} from './time-unit.js';
import { type Fraction, findTimeval } from './timeval.js';

const VSYNC_WORD = /^(vsync|vblank|present)/;
const COUNTER_WORD = /^(frames?|seq|sequence|msc|index|count|counter|id|n|no|number)$/;
/** Intervals rise or fall a few times in a row by chance, but not this many. */
const MIN_TREND_MOVES = 4;

/** 20 to 40 Hz in microseconds, which is rare. In Windows' ticks of 100 ns it is 200 to 400 Hz, which is not. */
const LIKE_TICKS = { min: 25_000, max: 50_500 };

export interface TimeColumn {
  readonly column: Column;
  readonly unit: TimeUnit;
  readonly holds: 'times' | 'intervals';
  /** The rest of each time, where `column` holds only its whole seconds. */
  readonly fraction?: Fraction;
}

/** Whether the values stay around the length of a frame, as times never do. */
function looksLikeIntervals(column: Column, hints: ReadHints): boolean {
  const { name, values } = column;
  const falls = rises({ ...column, values: values.map((value) => -value) });
  const isChance = namesInterval(name) && moves(column).length < MIN_TREND_MOVES;
  if (((rises(column) || falls) && !isChance) || values.length < 3) return false;
  const unit = chooseIntervalUnit(column, hints);
  if (unit === undefined || values.some((value) => value < 0)) return false;
  return toNs(typicalValue(column), unit) <= PLAUSIBLE_INTERVAL_NS.max;
}

/** A temperature may rise too, but it mostly stands still. */
export function looksLikeTimes(column: Column): boolean {
  return rises(column) && (namesTime(column.name) || moves(column).length * 3 > column.values.length);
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
  const timeval = isFree ? findTimeval(columns) : undefined;
  if (timeval) return { column: timeval.seconds, unit: 's', holds: 'times', fraction: timeval.fraction };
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

/** Whether the column was only guessed to hold microseconds, and may as well hold ticks of 100 ns. */
export function mayBeTicks({ column, unit, holds }: TimeColumn, hints: ReadHints): boolean {
  const isGuess = (hints.unit ?? hints.hz ?? column.unit) === undefined;
  const interval = holds === 'times' ? (typicalStep(column) ?? 0) : typicalValue(column);
  return isGuess && unit === 'us' && interval >= LIKE_TICKS.min && interval <= LIKE_TICKS.max;
}
