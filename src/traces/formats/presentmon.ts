// The CSV of PresentMon, and of the tools built on it: OCAT, CapFrameX and FrameView. Each row is one call to
// Present() on one swap chain. Its frame may be displayed later, or never.
import { type Header, readHeader } from './cells.js';
import { writtenTickNs } from './decimal.js';
import { isComment, type Line, quote, type ReadHints, type Rounding, type TraceParser } from './format.js';
import { chooseFrameColumns, type FrameColumns, type Row } from './presentmon-columns.js';
import { chainNamer, PresentMonRows, splitRow } from './presentmon-rows.js';

const TELLING_COLUMNS = [
  'SwapChainAddress',
  'MsUntilDisplayed',
  'MsBetweenDisplayChange',
  'DisplayLatency',
  'Application',
];
/** The header is among this many lines at the top, comments aside. */
const HEADER_LINES = 20;

function describe({ kind, clock, unit, latency, interval }: FrameColumns, { names }: Header): string {
  const name = (index: number): string => quote(names[index] ?? '');
  const time = clock < 0 ? `the sum of ${name(interval)}` : `${name(clock)} in ${unit}`;
  const plus = clock >= 0 && latency >= 0 ? ` plus ${name(latency)}` : '';
  return `PresentMon's frames, ${kind} at ${time}${plus}`;
}

function roundingOf({ clock, unit, interval }: FrameColumns, rows: readonly Row[]): Rounding {
  const cells = rows.map((row) => row[clock < 0 ? interval : clock] ?? '');
  return clock < 0
    ? { of: 'intervals', tickNs: writtenTickNs(cells, 'ms') }
    : { of: 'times', tickNs: writtenTickNs(cells, unit) };
}

function groupBy(rows: readonly Row[], keyOf: (row: Row) => string): Row[][] {
  return [...new Set(rows.map(keyOf))].map((key) => rows.filter((row) => keyOf(row) === key));
}

function parserBelow(header: Header, lines: readonly Line[], hints: ReadHints): TraceParser | undefined {
  const firstRows = lines.map((line) => splitRow(line, header)).filter((row) => row !== undefined);
  const columns = chooseFrameColumns(header, groupBy(firstRows, chainNamer(header)), hints);
  if (!columns) return undefined;
  const rows = new PresentMonRows(header, columns);
  return {
    format: 'presentmon',
    description: describe(columns, header),
    whyEmpty: `no frame in this capture was ${columns.kind}`,
    rounding: roundingOf(columns, firstRows),
    // A frame that tears can reach the screen before the one that was presented ahead of it.
    isUnordered: true,
    parse: (line, sink) => rows.parse(line, sink),
  };
}

export function presentMonFormat(head: readonly Line[], hints: ReadHints): TraceParser | undefined {
  const lines = head.filter((line) => !isComment(line));
  for (const line of lines.slice(0, HEADER_LINES)) {
    const header = TELLING_COLUMNS.map((column) => readHeader(line, column)).find(Boolean);
    const parser = header && parserBelow(header, lines, hints);
    if (parser) return parser;
  }
  return undefined;
}
