// How the rows of a table split into cells.

import { quantile, steps } from '../../base/statistics.js';
import { parseNumber } from './decimal.js';
import { type Line, quote } from './format.js';

/** The comma comes late, since beside any of the others it is a decimal mark. A space stands for any run of them. */
const DELIMITERS = [';', '\t', '|', ',', ' '];
const QUOTED = /"[^"]*"/g;

/** Undefined means one cell a line. */
export type Delimiter = string | undefined;

function unquote(cell: string): string {
  const text = cell.trim();
  const isQuoted = text.length > 1 && (text[0] === '"' || text[0] === "'") && text.at(-1) === text[0];
  return isQuoted ? text.slice(1, -1).trim() : text;
}

function splitOutsideQuotes(text: string, delimiter: string): string[] {
  if (!text.includes('"')) return text.split(delimiter);
  const cells: string[] = [];
  let start = 0;
  let inQuotes = false;
  for (let i = 0; i < text.length; i++) {
    if (text[i] === '"') inQuotes = !inQuotes;
    if (text[i] !== delimiter || inQuotes) continue;
    cells.push(text.slice(start, i));
    start = i + 1;
  }
  return [...cells, text.slice(start)];
}

/** The cells of a row, without the empty ones that spreadsheets leave at its end. */
export function splitCells(text: string, delimiter: Delimiter): string[] {
  if (delimiter === undefined) return [unquote(text)];
  const cells = splitOutsideQuotes(delimiter === ' ' ? text.replace(/\s+/g, ' ') : text, delimiter).map(
    unquote,
  );
  while (cells.at(-1) === '') cells.pop();
  return cells;
}

/** Frame numbers rise by one, and would otherwise pass for milliseconds at 1000 Hz. */
export function isCounter(values: readonly number[]): boolean {
  return quantile(steps(values), 0.25) === 1 && values.every(Number.isInteger);
}

/** Tells "2111,381949", one number, from a frame number and a time, or from two times that rise together. */
function isOneNumber(rows: readonly string[], delimiter: string): boolean {
  const numbers = rows.filter((row) => parseNumber(row) !== undefined);
  if (numbers.length * 2 < rows.length) return false;
  const halves = numbers.map((row) => row.split(delimiter)).filter((cells) => cells.length === 2);
  const left = halves.map((cells) => Number(cells[0]));
  const right = halves.map((cells) => Number(cells[1]));
  const rise = (values: readonly number[]): number => (values.at(-1) ?? 0) - (values[0] ?? 0);
  const riseTogether =
    Math.abs(rise(left) - rise(right)) < rise(left) / 10 && steps(right).every((step) => step >= 0);
  return !isCounter(left) && !isCounter(right) && !riseTogether;
}

/** The delimiter that most rows of data have. */
export function detectDelimiter(rows: readonly string[], hasCommaHeader: boolean): Delimiter {
  const unquoted = rows.map((row) => row.replace(QUOTED, '"'));
  return DELIMITERS.find(
    (delimiter) =>
      unquoted.filter((row) => row.includes(delimiter)).length * 2 > rows.length &&
      ((delimiter === ',' && hasCommaHeader) || !isOneNumber(rows, delimiter)),
  );
}

/** A spreadsheet's user may turn MsUntilDisplayed into "Ms Until Displayed". */
function bareName(name: string): string {
  return name.replace(/[ _]/g, '').toLowerCase();
}

/** The header of a table whose columns are known by name. */
export class Header {
  constructor(
    readonly line: Line,
    readonly delimiter: string,
    readonly names: readonly string[],
  ) {}

  /** For a message. */
  get labels(): string {
    return this.names.map(quote).join(', ');
  }

  /** Finds a column by its name in any case, or by its number from 1. Returns -1 if there is none. */
  indexOf(column: string): number {
    const wanted = bareName(column);
    return this.names.findIndex((name, index) => bareName(name) === wanted || `${index + 1}` === wanted);
  }
}

/** Reads a line as a header, if it has a column of this name among others. */
export function readHeader(line: Line, column: string): Header | undefined {
  if (!bareName(line.text).includes(bareName(column))) return undefined;
  return DELIMITERS.map((delimiter) => new Header(line, delimiter, splitCells(line.text, delimiter))).find(
    (header) => header.names.length > 1 && header.indexOf(column) >= 0,
  );
}
