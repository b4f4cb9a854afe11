// The unit of a column of times or intervals.
import { MS, SECOND } from '../../base/units.js';
import { isCounter } from './cells.js';
import { type Column, label, rises, typicalStep, typicalValue } from './column.js';
import { type TimeUnit, UNIT_EXPONENTS } from './decimal.js';
import { type Line, lineFailure, type ReadHints } from './format.js';

/** 1100 Hz to 4 Hz. The usual units are a factor of 1000 apart and this range is narrower, so at most one fits. */
export const PLAUSIBLE_INTERVAL_NS = { min: 0.9 * MS, max: 250 * MS };
/** The same in periods, when the rate is given: it may be off, and most vsyncs may be missing. */
const PLAUSIBLE_INTERVAL_PERIODS = { min: 0.2, max: 150 };
const USUAL_UNITS: readonly TimeUnit[] = ['s', 'ms', 'us', 'ns'];
/** Ticks of 100 ns are assumed only if they put the interval within this fraction of the given period. */
const TICKS_TOLERANCE = 0.05;

export function toNs(value: number, unit: TimeUnit): number {
  return value * 10 ** UNIT_EXPONENTS[unit];
}

/** The unit in which this is an interval between frames. */
export function unitOfInterval(interval: number, hz: number | undefined): TimeUnit | undefined {
  const { min, max } = hz === undefined ? PLAUSIBLE_INTERVAL_NS : PLAUSIBLE_INTERVAL_PERIODS;
  const length = (unit: TimeUnit): number => toNs(interval, unit) * (hz === undefined ? 1 : hz / SECOND);
  if (hz !== undefined && Math.abs(length('100ns') - 1) < TICKS_TOLERANCE) return '100ns';
  // Nothing is finer than nanoseconds, so they take the longest intervals too.
  return USUAL_UNITS.find((unit) => length(unit) >= min && (length(unit) <= max || unit === 'ns'));
}

export function plausibleUnit(column: Column, hz: number | undefined): TimeUnit | undefined {
  const step = typicalStep(column);
  if (step === undefined || (hz === undefined && isCounter(column.values))) return undefined;
  return unitOfInterval(step, hz);
}

function settleUnit(column: Column, plausible: TimeUnit | undefined, hints: ReadHints): TimeUnit | undefined {
  // Loose words above plain numbers, such as "jitter in us", may be a title and not a header.
  const isProse = /[\s']\p{L}+$/u.test(column.name);
  return hints.unit ?? (isProse ? (plausible ?? column.unit) : (column.unit ?? plausible));
}

export function chooseIntervalUnit(column: Column, hints: ReadHints): TimeUnit | undefined {
  return settleUnit(column, unitOfInterval(typicalValue(column), hints.hz), hints);
}

export function chooseTimeUnit(column: Column, firstRow: Line, hints: ReadHints): TimeUnit {
  const unit = settleUnit(column, plausibleUnit(column, hints.hz), hints);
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
    `cannot tell the unit of times that are ${Number(step.toPrecision(6))} apart in column ${label(column)}; give it with --unit s, ms, us, 100ns or ns`,
  );
}
