// Numbers in columns, with or without a header. Plain timestamps, one a line, are a table of one column.

import { quantile } from '../../base/statistics.js';
import { type Delimiter, detectDelimiter, splitCells } from './cells.js';
import { parseNumber, parseTimeNs } from './decimal.js';
import {
  isComment,
  type Line,
  lineFailure,
  quote,
  type ReadHints,
  type Sample,
  type TraceParser,
  UNNAMED_DISPLAY,
} from './format.js';
import { chooseColumn, chooseUnit, namesTime } from './time-column.js';

const DISPLAY_COLUMN = /^(display|crtc|output|connector|monitor|screen)([ _]?(id|name))?$/i;

interface Row {
  readonly line: Line;
  readonly cells: readonly string[];
}

function isNumber(cell: string | undefined): boolean {
  return parseNumber(cell ?? '') !== undefined;
}

/** A title may hold a comma too, but then a space follows it. */
function isCommaHeader(line: Line): boolean {
  return !isComment(line) && /,\S/.test(line.text) && line.text.split(',').some(namesTime);
}

/** The header is the last line above the data that has no number in it. It may be a comment, as NumPy writes it. */
function findHeader(above: readonly Line[], delimiter: Delimiter, width: number): Row | undefined {
  const rows = above.map((line) => ({
    line,
    cells: splitCells(line.text.replace(/^(#|\/\/)\s*(?=\w)/, ''), delimiter),
  }));
  const candidates = rows.filter(({ cells }) => cells.length > 0 && !cells.some(isNumber));
  const last = candidates.findLast(({ line }) => !isComment(line));
  if (
    last &&
    delimiter === ',' &&
    last.cells.length > 1 &&
    last.cells.length < width &&
    last.cells.some(namesTime)
  ) {
    throw lineFailure(
      last.line,
      `the header has ${last.cells.length} columns and the rows have ${width}; if the numbers hold commas, quote them or separate the columns with semicolons`,
    );
  }
  const fitting = candidates.filter(({ line, cells }) =>
    isComment(line) || delimiter === ' ' ? cells.length === width : cells.length >= width,
  );
  return fitting.findLast(({ line }) => !isComment(line)) ?? fitting.at(-1);
}

export function tableFormat(head: readonly Line[], hints: ReadHints): TraceParser | undefined {
  const lines = head.filter((line) => !isComment(line) && /\d/.test(line.text));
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
  const header = findHeader(head.slice(0, head.indexOf(first.line)), delimiter, width);
  const names = header?.cells ?? [];
  const start = header && !isComment(header.line) && width > 1 ? header.line.number + 1 : first.line.number;

  const displayIndex = [...names.keys()].find((index) => DISPLAY_COLUMN.test(names[index] ?? ''));
  const displayOf = (cells: readonly string[]): string =>
    displayIndex === undefined ? UNNAMED_DISPLAY : cells[displayIndex] || UNNAMED_DISPLAY;
  const series = rows
    .slice(rows.indexOf(first))
    .filter(({ cells }) => displayOf(cells) === displayOf(first.cells));
  // A column that is named for time but holds no numbers is a candidate too, so that its cells get the blame.
  const named = numeric.some((index) => namesTime(names[index] ?? ''))
    ? []
    : [...names.keys()].filter((index) => namesTime(names[index] ?? ''));
  const columns = [...numeric, ...named].map((index) => ({
    index,
    name: names[index] ?? '',
    values: series.flatMap(({ cells }) => parseNumber(cells[index] ?? '') ?? []),
  }));
  const column = chooseColumn(columns, first.line, hints);
  const unit = chooseUnit(column, first.line, hints);
  const maxWidth = Math.max(width, names.length);
  const place = maxWidth > 1 ? ` in column ${column.index + 1}` : '';

  const parse = (line: Line): Sample | undefined => {
    if (line.number < start) return undefined;
    const cells = splitCells(line.text, delimiter);
    if (cells.length > maxWidth) {
      throw lineFailure(line, `expected ${maxWidth} columns, found ${cells.length} in ${quote(line.text)}`);
    }
    const timeNs = parseTimeNs(cells[column.index] ?? '', unit);
    if (timeNs !== undefined) return { display: displayOf(cells), timeNs };
    if (cells.every((cell) => cell === '') || line.text === header?.line.text) return undefined;
    throw lineFailure(line, `expected a time${place}, found ${quote(line.text)}`);
  };
  const format = maxWidth > 1 ? 'table' : 'plain';
  return { format, description: `times in ${unit}${place}`, isLog: false, parse };
}
