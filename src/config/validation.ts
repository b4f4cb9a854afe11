// What requests and the configuration file share: strict tables, bounded numbers, and errors that name the key.
import { closest, distance } from 'fastest-levenshtein';
import * as v from 'valibot';
import { MAX_HZ, MIN_HZ } from '../protocol/limits.js';

const MAX_QUOTE = 40;

export function quoted(value: unknown): string {
  const text = JSON.stringify(value) ?? String(value);
  return text.length > MAX_QUOTE ? `${text.slice(0, MAX_QUOTE)}...` : text;
}

/** Says which of the known words was likely meant, or else lists them. */
export function suggestion(word: unknown, known: readonly string[]): string {
  if (known.length === 0) return 'none is expected';
  const typed = (typeof word === 'string' ? word : quoted(word)).slice(0, MAX_QUOTE).toLowerCase();
  const nearest = closest(typed, known);
  const isNear =
    distance(typed, nearest.toLowerCase()) <= Math.max(2, nearest.length / 3) || nearest.startsWith(typed);
  return isNear && typed !== '' ? `did you mean "${nearest}"?` : `expected one of ${known.join(', ')}`;
}

export function table<Entries extends v.ObjectEntries>(
  entries: Entries,
): v.StrictObjectSchema<Entries, v.ErrorMessage<v.StrictObjectIssue>> {
  return v.strictObject(entries, (issue) => {
    if (issue.expected === 'never') return `is not known; ${suggestion(issue.input, Object.keys(entries))}`;
    return issue.expected === 'Object'
      ? `must be a set of keys and values, not ${quoted(issue.input)}`
      : 'is missing';
  });
}

export function choice<const Word extends string>(words: readonly Word[]): v.GenericSchema<Word> {
  return v.picklist(words, ({ input }) => `cannot be ${quoted(input)}; ${suggestion(input, words)}`);
}

export function numberIn(lowest: number, highest: number): v.GenericSchema<number> {
  const isValid = (input: unknown): boolean =>
    typeof input === 'number' && input >= lowest && input <= highest;
  return v.custom<number>(
    isValid,
    ({ input }) => `must be a number from ${lowest} to ${highest}, not ${quoted(input)}`,
  );
}

export function integerIn(lowest: number, highest: number): v.GenericSchema<number> {
  const isValid = (input: unknown): boolean =>
    Number.isInteger(input) && Number(input) >= lowest && Number(input) <= highest;
  return v.custom<number>(
    isValid,
    ({ input }) => `must be a whole number from ${lowest} to ${highest}, not ${quoted(input)}`,
  );
}

export function listOf<Item>(item: v.GenericSchema<Item>, most: number): v.GenericSchema<Item[]> {
  const list = v.array(item, ({ input }) => `must be a list, not ${quoted(input)}`);
  return v.pipe(list, v.maxLength(most, `holds more than ${most} entries`));
}

export const flag = v.boolean(({ input }) => `must be true or false, not ${quoted(input)}`);
export const text = v.string(({ input }) => `must be a string, not ${quoted(input)}`);
export const hertz = numberIn(MIN_HZ, MAX_HZ);
export const MAX_UID = 2 ** 32 - 2;

export function explain(issue: v.BaseIssue<unknown>, whole: string): string {
  return `${(v.getDotPath(issue) ?? whole).slice(0, 2 * MAX_QUOTE)} ${issue.message}`;
}
