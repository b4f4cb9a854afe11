import { MAX_DURATION_NS } from '../protocol/limits.js';
import type { DurationParams } from '../protocol/methods.js';

/** When to be woken. Each duration is in nanoseconds, as a number or a bigint. */
export type Durations = {
  [Key in keyof DurationParams]: Key extends 'adaptive' ? boolean : number | bigint;
};

const KEYS = ['wakeBeforeNs', 'workDurationNs', 'readyDurationNs'] as const;

/** The same options, with each bigint duration as the number that JSON can carry. */
export function withNumericDurations<Options extends Durations>(
  options: Options,
): Omit<Options, keyof Durations> & DurationParams {
  const converted = { ...options };
  for (const key of KEYS) if (typeof options[key] === 'bigint') converted[key] = Number(options[key]);
  return converted as Options & DurationParams;
}

/** The daemon checks the same, but the local timer uses them while there is no daemon to ask. */
export function checkDurations(durations: DurationParams): void {
  for (const key of KEYS) {
    const value = durations[key];
    if (value !== undefined && !(typeof value === 'number' && value >= 0 && value <= MAX_DURATION_NS))
      throw new RangeError(`${key} must be from 0 to ${MAX_DURATION_NS}, not ${value}`);
  }
  const { wakeBeforeNs, workDurationNs, readyDurationNs, adaptive = false } = durations;
  if (typeof adaptive !== 'boolean') throw new TypeError('adaptive must be true or false');
  if (wakeBeforeNs !== undefined && (workDurationNs ?? readyDurationNs) !== undefined)
    throw new RangeError(
      'wakeBeforeNs takes the place of workDurationNs and readyDurationNs; give it, or them',
    );
}
