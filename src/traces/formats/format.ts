import { Failure } from '../../base/failure.js';
import type { TimeUnit } from './decimal.js';

/** The name of the one display in a format that names none. */
export const UNNAMED_DISPLAY = 'display';
/** Enough of a bad line to recognise it. */
const MAX_QUOTED_CHARS = 60;

/** One vsync as a file gives it. The time is exact: a double cannot hold a 19-digit epoch time. */
export interface Sample {
  readonly display: string;
  readonly timeNs: bigint;
  /** The hardware's vblank counter. */
  readonly sequence?: number | undefined;
  readonly nominalPeriodNs?: number | undefined;
}

/** What the user says of a file, for where it is ambiguous. */
export interface ReadHints {
  readonly hz?: number | undefined;
  readonly unit?: TimeUnit | undefined;
  readonly column?: string | undefined;
}

/** A line without the space around it. Blank lines are left out, but counted. */
export interface Line {
  readonly number: number;
  readonly text: string;
  /** False for a last line that no line break ends. */
  readonly isComplete: boolean;
}

export type FormatName = 'recording' | 'plain' | 'table' | 'ftrace' | 'atrace' | 'weston' | 'dumpsys';

export interface TraceParser {
  readonly format: FormatName;
  /** The format in words, with whatever had to be detected. */
  readonly description: string;
  /** Whether a program appends to such files, so that a crash can cut the last line short. */
  readonly isLog: boolean;
  /** Is given every line in turn, bar comments. */
  parse(line: Line): Sample | undefined;
}

/** Looks at the first lines of a file, and returns a parser if they are in its format. */
export type TraceFormat = (head: readonly Line[], hints: ReadHints) => TraceParser | undefined;

/** The fences around text that was pasted from Markdown count too. */
export function isComment(line: Line): boolean {
  return /^(?:#|\/\/|```)/.test(line.text);
}

/** Text from a file, with whatever could steer a terminal spelled out. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (char) => `\\u{${char.codePointAt(0)?.toString(16)}}`);
}

export function quote(text: string): string {
  return `"${printable(text.slice(0, MAX_QUOTED_CHARS))}${text.length > MAX_QUOTED_CHARS ? '...' : ''}"`;
}

export function lineFailure(line: Pick<Line, 'number'>, cause: string): Failure {
  return new Failure(`line ${line.number}: ${cause}`);
}
