// Where the header and the rows of a table are, and which of its columns hold numbers.
import { quantile } from '../../base/statistics.js';
import { type Delimiter, detectDelimiter, splitCells } from './cells.js';
import { type Column, namesTime, unitInName, words } from './column.js';
import { parseNumber } from './decimal.js';
import { isComment, type Line, lineFailure, UNNAMED_DISPLAY } from './format.js';

const DISPLAY_COLUMN = /^(display|crtc|output|connector|monitor|screen)([ _]?(id|name))?$/i;
/** With this many rows, the layout is plain without a last one that may have been cut short. */
const ENOUGH_ROWS = 4;

interface Row {
  readonly line: Line;
  readonly cells: readonly string[];
}

export interface TableLayout {
  readonly delimiter: Delimiter;
  /** How many cells a row may have. */
  readonly width: number;
  /** The header and the row of units, which come again where files were joined. */
  readonly headings: readonly string[];
  /** The number of the line where the data starts. */
  readonly start: number;
  readonly firstRow: Line;
  /** Those that may hold times. Their values are from the rows of the first display. */
  readonly columns: readonly Column[];
  displayOf(cells: readonly string[]): string;
}

function isNumber(cell: string | undefined): boolean {
  return parseNumber(cell ?? '') !== undefined;
}

/** A title may hold a comma too, but then a space follows it. */
function isCommaHeader(line: Line): boolean {
  return !isComment(line) && /,\S/.test(line.text) && line.text.split(',').some(namesTime);
}

/** Whether the row gives the units of the header above it, as instruments do: `-,,ms,V` or `(s),(V)`. */
function isRowOfUnits({ cells }: Row, header: Row): boolean {
  const isName = (cell: string): boolean => words(cell).length > 1 || (namesTime(cell) && !unitInName(cell));
  if (header.cells.includes('') || cells.some(isName)) return false;
  const hasTimeUnit = cells.some((cell) => unitInName(cell) !== undefined);
  // A title above a header does not name a time, and a header does not lack cells.
  return header.cells.some(namesTime) || (hasTimeUnit && cells.length < header.cells.length);
}

function refuseSplitNumbers(header: Row | undefined, width: number): void {
  if (!header || header.cells.length < 2 || header.cells.length >= width || !header.cells.some(namesTime))
    return;
  throw lineFailure(
    header.line,
    `the header has ${header.cells.length} columns and the rows have ${width}; if the numbers hold commas, quote them or separate the columns with semicolons`,
  );
}

/** The header is the last line above the data that has no number in it. It may be a comment, as NumPy writes it. */
function findHeadings(
  above: readonly Line[],
  delimiter: Delimiter,
  width: number,
): { header?: Row | undefined; units?: Row } {
  const candidates = above
    .map((line) => ({ line, cells: splitCells(line.text.replace(/^(#|\/\/)\s*(?=\w)/, ''), delimiter) }))
    .filter(({ cells }) => cells.length > 0 && !cells.some(isNumber));
  const fitting = candidates.filter(({ line, cells }) =>
    isComment(line) || delimiter === ' ' ? cells.length === width : cells.length >= width,
  );
  const last = candidates.findLast(({ line }) => !isComment(line));
  const aboveLast = fitting.findLast((row) => !isComment(row.line) && row !== last);
  if (last && aboveLast && width > 1 && isRowOfUnits(last, aboveLast))
    return { header: aboveLast, units: last };
  if (delimiter === ',') refuseSplitNumbers(last, width);
  return { header: fitting.findLast(({ line }) => !isComment(line)) ?? fitting.at(-1) };
}

export function findTableLayout(head: readonly Line[]): TableLayout | undefined {
  const all = head.filter((line) => !isComment(line) && /\d/.test(line.text));
  const lines = all.filter((line) => line.isComplete || all.length <= ENOUGH_ROWS);
  const delimiter = detectDelimiter(
    lines.map((line) => line.text),
    head.some(isCommaHeader),
  );
  const rows = lines
    .map((line) => ({ line, cells: splitCells(line.text, delimiter) }))
    .filter(({ cells }) => cells.some(isNumber));

  // The data starts at the first row that has numbers where most rows have them; above it are titles.
  const width =
    quantile(
      rows.map(({ cells }) => cells.length),
      0.5,
    ) ?? 0;
  const numeric = [...Array(width).keys()].filter(
    (index) => rows.filter(({ cells }) => isNumber(cells[index])).length * 2 > rows.length,
  );
  const first = rows.find(({ cells }) => numeric.every((index) => isNumber(cells[index])));
  if (!first || numeric.length === 0) return undefined;
  const { header, units } = findHeadings(head.slice(0, head.indexOf(first.line)), delimiter, width);
  const names = header?.cells ?? [];
  const lastHeading = (units ?? header)?.line;

  const displayIndex = names.findIndex((name) => DISPLAY_COLUMN.test(name));
  const displayOf = (cells: readonly string[]): string =>
    (displayIndex >= 0 && cells[displayIndex]) || UNNAMED_DISPLAY;
  const series = rows
    .slice(rows.indexOf(first))
    .filter(({ cells }) => displayOf(cells) === displayOf(first.cells));
  // A column that is named for time but holds no numbers is a candidate too, so that its cells get the blame.
  const named = numeric.some((index) => namesTime(names[index] ?? ''))
    ? []
    : [...names.keys()].filter((index) => namesTime(names[index] ?? ''));
  const columns = [...numeric, ...named].map((index): Column => {
    const name = names[index] ?? '';
    const cells = series.map((row) => row.cells[index] ?? '').filter(isNumber);
    const unit = unitInName(units?.cells[index] ?? '') ?? unitInName(name);
    return { index, name, unit, cells, values: cells.map((cell) => parseNumber(cell) ?? 0) };
  });
  return {
    delimiter,
    width: Math.max(width, names.length),
    headings: [header, units].flatMap((row) => row?.line.text ?? []),
    start: lastHeading && !isComment(lastHeading) && width > 1 ? lastHeading.number + 1 : first.line.number,
    firstRow: first.line,
    columns,
    displayOf,
  };
}
