import { readFileSync, statSync } from 'node:fs';
import { parse, TomlError } from 'smol-toml';
import * as v from 'valibot';
import { Failure } from '../base/failure.js';
import { type ConfigFile, fileSchema } from './file-schema.js';
import { explain } from './validation.js';

const MAX_BYTES = 1024 * 1024;

export function defaultConfig(): ConfigFile {
  return v.parse(fileSchema, {});
}

/** Names every mistake in the file, one a line. */
export function readConfigFile(path: string): ConfigFile {
  const parsed = v.safeParse(fileSchema, parseToml(path, readText(path)), { abortPipeEarly: true });
  if (parsed.success) return parsed.output;
  throw new Failure(parsed.issues.map((issue) => `${path}: ${explain(issue, 'the file')}`).join('\n'));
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

function parseToml(path: string, text: string): unknown {
  if (text.includes('\0')) throw new Failure(`${path}: this is not UTF-8 text; save it as UTF-8`);
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const cause = error.message.split('\n')[0]?.replace('Invalid TOML document: ', '');
    const line =
      text
        .split(/\r\n|[\r\n]/)
        [error.line - 1]?.trim()
        .slice(0, 80) ?? '';
    const hint = /=\s*[\w/.]*[a-z/]/i.test(line)
      ? '; words, paths and durations go in quotes, as in "4ms"'
      : '';
    throw new Failure(`${path}:${error.line}: ${cause}, in: ${line}${hint}`);
  }
}
