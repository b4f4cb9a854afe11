// What to do about a mistake in the configuration file. Advice is given only if following it works.
import { parse } from 'smol-toml';
import * as v from 'valibot';
import { printable } from '../base/printable.js';
import { fileSchema } from './file-schema.js';

const KEY_AND_VALUE = /^([\w.]+)\s*[=:]\s*(.{1,200}?)(?:\s+(?:#|\/\/|;).*|;)?$/;
const QUOTES = /^["'\u2018\u2019\u201a\u201c\u201d\u201e]|["'\u2018\u2019\u201c\u201d]$/g;

/** Each is tried on the value without its quotes. The first that makes the line valid is the advice. */
const REPAIRS: readonly { readonly rule: string; repair(value: string): string }[] = [
  {
    rule: 'use true or false, in lower case and without quotes',
    repair: (value) =>
      /^(true|yes|on|1)$/i.test(value) ? 'true' : /^(false|no|off|0)$/i.test(value) ? 'false' : '',
  },
  { rule: 'use a decimal point', repair: (value) => (hasOneComma(value) ? value.replace(',', '.') : '') },
  {
    rule: 'use a decimal point',
    repair: (value) => (hasOneComma(value) ? JSON.stringify(value.replace(',', '.')) : ''),
  },
  {
    rule: 'a number has no quotes and no unit',
    repair: (value) => /^([\d.,]+) ?(?:hz)?$/i.exec(value)?.[1]?.replace(/^(\d+),(\d+)$/, '$1.$2') ?? '',
  },
  { rule: 'a list goes in square brackets', repair: (value) => `[${value}]` },
  { rule: 'words, paths and durations go in quotes', repair: (value) => JSON.stringify(value) },
];

function hasOneComma(value: string): boolean {
  return /^-?\d+,\d+[^,\d]*$/.test(value);
}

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
      : printable(`write ${key} = ${written}, and start any comment with #`);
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
  const places = tables.includes('')
    ? 'above the first table'
    : `under ${tables
        .slice(0, 2)
        .map((table) => `[${table}]`)
        .join(' or ')}`;
  return `${key} belongs ${places}`;
}
