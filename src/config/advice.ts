// What to do about a mistake in the configuration file. Advice is given only if following it works.
import { parse } from 'smol-toml';
import * as v from 'valibot';
import { printable } from '../base/printable.js';
import { fileSchema } from './file-schema.js';

const KEY_AND_VALUE = /^([\w.]+)\s*[=:]\s*(.{1,200}?)(?:\s+(?:#|\/\/|;).*|;)?$/;
const QUOTES = /^["'\u2018\u2019\u201a\u201c\u201d\u201e]|["'\u2018\u2019\u201c\u201d]$/g;

function asBoolean(value: string): string {
  if (/^(true|yes|on|1)$/i.test(value)) return 'true';
  return /^(false|no|off|0)$/i.test(value) ? 'false' : '';
}

function withDecimalPoint(value: string): string {
  return /^-?\d+,\d+[^,\d]*$/.test(value) ? value.replace(',', '.') : '';
}

function asNumber(value: string): string {
  const digits = /^([\d.,]+) ?(?:hz)?$/i.exec(value)?.[1] ?? '';
  return withDecimalPoint(digits) || digits;
}

function inQuotes(value: string): string {
  return value && JSON.stringify(value);
}

/** Each is tried on the value without its quotes, and gives '' if it does not apply. The first to work is the advice. */
const REPAIRS: readonly { readonly rule: string; repair(value: string): string }[] = [
  { rule: 'use true or false, in lower case and without quotes', repair: asBoolean },
  { rule: 'use a decimal point', repair: withDecimalPoint },
  { rule: 'use a decimal point', repair: (value) => inQuotes(withDecimalPoint(value)) },
  { rule: 'a number has no quotes and no unit', repair: asNumber },
  { rule: 'a list goes in square brackets', repair: (value) => value && `[${value}]` },
  { rule: 'words, paths and durations go in quotes', repair: inQuotes },
];

function isValid(table: string, line: string): boolean {
  try {
    return v.is(fileSchema, parse(table === '' ? line : `[${table}]\n${line}`));
  } catch {
    return false;
  }
}

/** Advice for a line of the form `key = value` in the given table. The top level is ''. */
export function adviseOnLine(line: string, table: string): string | undefined {
  const [, key, written = ''] = KEY_AND_VALUE.exec(line) ?? [];
  if (key === undefined || written === '') return undefined;
  if (isValid(table, `${key} = ${written}`)) {
    return isValid(table, line)
      ? undefined
      : printable(`use =, plain spaces, and # before a comment: ${key} = ${written}`);
  }
  const value = written.replace(QUOTES, '');
  const found = REPAIRS.find(({ repair }) => isValid(table, `${key} = ${repair(value)}`));
  return found && printable(`${found.rule}: ${key} = ${found.repair(value)}`);
}

/** The dotted names of the tables that have this key. The top level is ''. */
function tablesWith(key: string, schema: object, table: string): string[] {
  const { entries = {} } = ('wrapped' in schema ? schema.wrapped : schema) as {
    entries?: Record<string, object>;
  };
  return Object.entries(entries).flatMap(([name, inner]) => [
    ...(name === key ? [table] : []),
    ...tablesWith(key, inner, table === '' ? name : `${table}.${name}`),
  ]);
}

/** Says where a key belongs, if it is known anywhere. A table's heading holds for all the lines below it. */
export function adviseOnPlace(key: string): string | undefined {
  const tables = tablesWith(key, fileSchema, '');
  if (tables.length === 0) return undefined;
  if (tables.includes('')) return `${key} belongs above the first table`;
  return `${key} belongs under [${tables.slice(0, 2).join('] or [')}]`;
}
