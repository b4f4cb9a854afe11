// Times in two columns, as a timeval or a timespec has them: whole seconds, and microseconds or nanoseconds.
import { quantile, steps } from '../../base/statistics.js';
import { SECOND } from '../../base/units.js';
import { type Column, typicalStep, words } from './column.js';
import type { TimeUnit } from './decimal.js';
import { PLAUSIBLE_INTERVAL_NS, toNs } from './time-unit.js';

export interface Fraction {
  readonly column: Column;
  readonly unit: TimeUnit;
}

/** As tv_sec and tv_usec are. */
function areNamedAlike(seconds: Column, { column }: Fraction): boolean {
  const stem = ({ name }: Column): string => words(name).slice(0, -1).join();
  return seconds.unit === 's' && column.unit !== undefined && stem(seconds) === stem(column);
}

/** Whether the fraction follows the seconds, steps by a frame, and falls only when the seconds rise. */
function carriesInto(seconds: Column, { column, unit }: Fraction): boolean {
  if (column.index !== seconds.index + 1 || (seconds.unit ?? 's') !== 's') return false;
  const secondSteps = steps(seconds.values);
  const fractionSteps = steps(column.values);
  return (
    toNs(typicalStep(column) ?? 0, unit) >= PLAUSIBLE_INTERVAL_NS.min &&
    fractionSteps.some((step) => step < 0) &&
    quantile(secondSteps, 0.5) === 0 &&
    secondSteps.every((step, i) => step > 0 || (step === 0 && (fractionSteps[i] ?? 0) >= 0))
  );
}

function asFraction(column: Column): Fraction[] {
  const unit = column.unit ?? (Math.max(...column.values) < 1e6 ? 'us' : 'ns');
  const isPart = (value: number): boolean =>
    Number.isInteger(value) && value >= 0 && toNs(value, unit) < SECOND;
  return unit !== 's' && column.values.every(isPart) ? [{ column, unit }] : [];
}

export function findTimeval(columns: readonly Column[]): { seconds: Column; fraction: Fraction } | undefined {
  const fractions = columns.flatMap(asFraction);
  for (const seconds of columns.filter(({ values }) => values.every(Number.isInteger))) {
    const fraction = fractions.find((each) => carriesInto(seconds, each) || areNamedAlike(seconds, each));
    if (fraction) return { seconds, fraction };
  }
  return undefined;
}
