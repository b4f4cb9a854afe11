import { printable } from '../../base/printable.js';
import { MS, US } from '../../base/units.js';

export type Check =
  | 'system'
  | 'addon'
  | 'config'
  | 'device'
  | 'vblank'
  | 'mode'
  | 'accuracy'
  | 'priority'
  | 'timer'
  | 'socket'
  | 'display'
  | 'delivery'
  | 'client';

/** A `note` harms nothing as things stand, a `warning` may cost frames, and a `failure` leaves someone without. */
export type Level = 'ok' | 'note' | 'warning' | 'failure';

export interface Finding {
  readonly check: Check;
  readonly level: Level;
  readonly message: string;
  /** Null only for `ok`. */
  readonly fix: string | null;
}

export function fine(check: Check, message: string): Finding {
  return { check, level: 'ok', message, fix: null };
}

export function problem(check: Check, level: Exclude<Level, 'ok'>, message: string, fix: string): Finding {
  return { check, level, message, fix };
}

/** Our errors read "cause; fix" where they know a fix. */
export function problemFrom(
  check: Check,
  level: Exclude<Level, 'ok'>,
  text: string,
  otherFix: string,
): Finding {
  const [, message = text, fix = otherFix] = /^(.*); (.*)$/s.exec(text) ?? [];
  return problem(check, level, message, fix);
}

export function formatNs(ns: number): string {
  return Math.abs(ns) < MS ? `${Math.round(ns / US)} us` : `${(ns / MS).toFixed(1)} ms`;
}

export function findingsText(findings: readonly Finding[]): string {
  const lines = findings.flatMap(({ check, level, message, fix }) => [
    `${level.padEnd(8)}${check.padEnd(10)}${printable(message)}`,
    ...(fix === null ? [] : [`${' '.repeat(18)}fix: ${printable(fix)}`]),
  ]);
  const tally = (wanted: Level): string => {
    const count = findings.filter(({ level }) => level === wanted).length;
    return `${count || 'no'} ${wanted}${count === 1 ? '' : 's'}`;
  };
  return [...lines, '', `${tally('failure')}, ${tally('warning')}`].join('\n');
}
