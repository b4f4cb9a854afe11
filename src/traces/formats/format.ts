import { Failure } from '../../base/failure.js';
import type { TimeUnit } from './decimal.js';

/** The name of the one display in a format that names none. */
export const UNNAMED_DISPLAY = 'display';
/** Enough of a bad line to recognise it. */
const MAX_QUOTED_CHARS = 60;
/** What a spreadsheet writes for a cell that it cannot work out or fit: #DIV/0!, #NAME?, #N/A, #WERT!, #####. */
const ERROR_CELL = /^#(?:(?:N\/[AD]|NV|[¡¿]?[\p{Lu}\d/_]+[!?])(?:$|[\s,;|])|#{2,}[,;\t]\d)/u;

/**
 * What the times of a series are.
 *
 * - `measured`: vsyncs, as the hardware reported them.
 * - `predicted`: Android's software vsyncs, which follow its own model of the display.
 * - `displayed`: frames reaching the screen. A vsync without a new frame has no sample.
 * - `presented`: a program handing in frames, which need not keep to the display at all.
 * - `unknown`: numbers from a table.
 */
export type SampleKind = 'measured' | 'predicted' | 'displayed' | 'presented' | 'unknown';

/** One vsync as a file gives it. The time is exact: a double cannot hold a 19-digit epoch time. */
export interface Sample {
  readonly display: string;
  readonly kind: SampleKind;
  readonly timeNs: bigint;
  /** The hardware's vblank counter. */
  readonly sequence?: number | undefined;
  readonly nominalPeriodNs?: number | undefined;
  readonly blankingNs?: number | undefined;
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
  /** False for a line that may have been cut short, such as a last one without a line break. */
  readonly isComplete: boolean;
  /** True for each part of a line that is too long to hold at once. */
  readonly isPiece: boolean;
}

export type FormatName =
  | 'recording'
  | 'plain'
  | 'table'
  | 'ftrace'
  | 'atrace'
  | 'gfxinfo'
  | 'dumpsys'
  | 'weston'
  | 'presentmon'
  | 'capframex';

/** Takes what a parser finds. */
export interface SampleSink {
  add(sample: Sample): void;
  /** Tells the user of a reason to doubt the result, once however often it is called. */
  warn(warning: string): void;
}

/** How finely the numbers in a file are written. */
export interface Rounding {
  /** What their last digit is worth. */
  readonly tickNs: number;
  /** The errors of rounded intervals can add up, which those of rounded times do not. */
  readonly of: 'times' | 'intervals';
}

export interface TraceParser {
  readonly format: FormatName;
  /** The format in words, with whatever had to be detected. */
  readonly description: string;
  /** What to tell the user if the file has no samples. */
  readonly whyEmpty?: string;
  readonly rounding?: Rounding | undefined;
  /** Whether lines of any length are normal, so that the parser takes pieces of them. */
  readonly takesPieces?: boolean;
  /** Whether times that run backwards are normal, and to be left out. */
  readonly isUnordered?: boolean;
  /** Is given every line in turn, bar comments. */
  parse(line: Line, sink: SampleSink): void;
  parseComment?(line: Line): void;
}

/** Looks at the first lines of a file, and returns a parser if they are in its format. */
export type TraceFormat = (head: readonly Line[], hints: ReadHints) => TraceParser | undefined;

/** The fences around text that was pasted from Markdown count too. */
export function isComment({ text }: Line): boolean {
  return /^(?:#|\/\/|```)/.test(text) && !ERROR_CELL.test(text);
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
