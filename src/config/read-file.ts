import { readFileSync, statSync } from 'node:fs';
import { parse, TomlError } from 'smol-toml';
import * as v from 'valibot';
import { Failure } from '../base/failure.js';
import { printable } from '../base/printable.js';
import { adviseOnLine, adviseOnPlace } from './advice.js';
import { type ConfigFile, fileSchema } from './file-schema.js';
import { explain } from './validation.js';
import { doubtDecimalComma } from './values.js';

const MAX_BYTES = 1024 * 1024;
const MAX_QUOTED_CHARS = 80;

export function defaultConfig(): ConfigFile {
  return v.parse(fileSchema, {});
}

/** Names every mistake in the file, one a line. */
export function readConfigFile(path: string): ConfigFile {
  const text = readText(path).replace(/\r\n?/g, '\n');
  const lines = text.split('\n').map((line) => line.trim());
  const parsed = v.safeParse(fileSchema, parseToml(path, text, lines), { abortPipeEarly: true });
  if (!parsed.success)
    throw new Failure(parsed.issues.map((issue) => `${path}: ${explainIn(lines, issue)}`).join('\n'));
  for (const line of lines) {
    const doubt = doubtDecimalComma(/^[\w.]*hz\s*=\s*\[([^\]]*)/.exec(line)?.[1] ?? '');
    if (doubt !== undefined) console.error(`vsyncd: warning: ${path}: ${doubt}`);
  }
  return parsed.output;
}

/** The name of the table that a line stands in. The top level is ''. */
function tableAt(lines: readonly string[], index: number): string {
  const heading = lines.slice(0, index).findLast((line) => line.startsWith('['));
  return /[\w.]+/.exec(heading ?? '')?.[0] ?? '';
}

function adviceAt(lines: readonly string[], index: number): string {
  const advice = adviseOnLine(lines[index] ?? '', tableAt(lines, index));
  return advice === undefined ? '' : `; ${advice}`;
}

function explainIn(lines: readonly string[], issue: v.BaseIssue<unknown>): string {
  const path = v.getDotPath(issue) ?? '';
  const isUnknownKey = issue.expected === 'never';
  const place = isUnknownKey ? adviseOnPlace(String(issue.input)) : undefined;
  if (place !== undefined) return `${path} is not known; ${place}`;
  const index = lines.findIndex((line, i) => {
    const key = /^[\w.]+/.exec(line)?.[0];
    return (
      key !== undefined && path.endsWith(key) && [tableAt(lines, i), key].filter(Boolean).join('.') === path
    );
  });
  return explain(issue, 'the file') + adviceAt(lines, index);
}

function readText(path: string): string {
  const file = statSync(path, { throwIfNoEntry: false });
  if (file === undefined) throw new Failure(`${path}: there is no such configuration file`);
  if (file.isDirectory() || file.size > MAX_BYTES)
    throw new Failure(`${path}: this is not a configuration file`);
  const bytes = readFileSync(path);
  // TOML is UTF-8, but an editor on Windows may have marked it as something else.
  const encoding =
    { 65279: 'utf-16be', 65534: 'utf-16le' }[bytes.length > 1 ? bytes.readUInt16BE(0) : 0] ?? 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Failure(`${path}: this is not ${encoding.toUpperCase()} text; save it as UTF-8`);
  }
}

function parseToml(path: string, text: string, lines: readonly string[]): unknown {
  if (text.includes('\0')) throw new Failure(`${path}: this is not UTF-8 text; save it as UTF-8`);
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const cause = error.message.split('\n')[0]?.replace('Invalid TOML document: ', '');
    const line = printable(lines[error.line - 1]?.slice(0, MAX_QUOTED_CHARS) ?? '');
    throw new Failure(`${path}:${error.line}: ${cause}, in: ${line}${adviceAt(lines, error.line - 1)}`);
  }
}
