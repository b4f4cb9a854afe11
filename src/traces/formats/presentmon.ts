// The CSV of PresentMon, and of the tools built on it: OCAT, CapFrameX and FrameView. Each row is one call to
// Present() on one swap chain. Its frame may be displayed later, or never.
import { type Header, readHeader, splitCells } from './cells.js';
import { parseNumber, writtenTickNs } from './decimal.js';
import {
  isComment,
  type Line,
  lineFailure,
  printable,
  quote,
  type ReadHints,
  type Rounding,
  type SampleSink,
  type TraceParser,
  UNNAMED_DISPLAY,
} from './format.js';
import { chooseFrameColumns, clockTimeNs, type FrameColumns, millisecondsIn } from './presentmon-columns.js';

const TELLING_COLUMNS = [
  'SwapChainAddress',
  'MsUntilDisplayed',
  'MsBetweenDisplayChange',
  'DisplayLatency',
  'Application',
];
const CHAIN_COLUMNS = ['Application', 'ProcessID', 'SwapChainAddress'];
const NOT_AVAILABLE = /^(?:N\/?A|)$/i;

type Row = readonly string[];

function findHeader(head: readonly Line[]): Header | undefined {
  for (const line of head.filter((each) => !isComment(each))) {
    const header = TELLING_COLUMNS.map((column) => readHeader(line, column)).find(Boolean);
    if (header) return header;
  }
  return undefined;
}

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

export function presentMonFormat(head: readonly Line[], hints: ReadHints): TraceParser | undefined {
  const header = findHeader(head);
  if (!header) return undefined;
  const chainColumns = CHAIN_COLUMNS.map((name) => header.indexOf(name)).filter((index) => index >= 0);
  const chainOf = (row: Row): string => chainColumns.map((index) => row[index]).join(':') || UNNAMED_DISPLAY;
  const isRow = (line: Line): boolean =>
    line.number > header.line.number && line.text !== header.line.text && /\d/.test(line.text);
  const rows = head
    .filter((line) => isRow(line) && !isComment(line))
    .map((line) => splitCells(line.text, header.delimiter));
  const columns = chooseFrameColumns(header, groupBy(rows, chainOf), hints);
  return (
    columns && {
      format: 'presentmon',
      description: describe(columns, header),
      whyEmpty: `no frame in this capture was ${columns.kind}`,
      rounding: roundingOf(columns, rows),
      // A frame that tears can reach the screen before the one that was presented ahead of it.
      isUnordered: true,
      parse: rowParser(header, columns, isRow, chainOf),
    }
  );
}

function rowParser(
  header: Header,
  columns: FrameColumns,
  isRow: (line: Line) => boolean,
  chainOf: (row: Row) => string,
): TraceParser['parse'] {
  const { kind, clock, latency, interval, intervalSide } = columns;
  const [dropped = -1, syncInterval = -1, allowsTearing = -1] = [
    'Dropped',
    'SyncInterval',
    'AllowsTearing',
  ].map((name) => header.indexOf(name));
  /** This column is 0 or NA for a frame that was not displayed. */
  const proof = clock < 0 ? interval : latency;
  const sumsNs = new Map<string, bigint>();
  let previousWidth = 0;

  function checkRow(line: Line, row: Row): void {
    const isCut = !line.isComplete && row.length < previousWidth;
    // OCAT describes the machine at the end of its first row, in words that may hold commas.
    const isTooWide = row.length > header.names.length && header.indexOf('Motherboard') < 0;
    if (isCut || isTooWide) {
      throw lineFailure(
        line,
        `the header has ${header.names.length} columns and this row has ${row.length}; if the numbers hold commas, quote them or separate the columns with semicolons`,
      );
    }
    previousWidth = Math.min(row.length, previousWidth || row.length);
    const cell = row[proof] ?? '';
    if (parseNumber(cell) === undefined && !NOT_AVAILABLE.test(cell)) {
      throw lineFailure(line, `expected milliseconds in column ${proof + 1}, found ${quote(cell)}`);
    }
  }

  function addInterval(chain: string, row: Row): bigint {
    const beforeNs = sumsNs.get(chain) ?? 0n;
    const afterNs = beforeNs + millisecondsIn(row, interval);
    sumsNs.set(chain, afterNs);
    return intervalSide === 'before' ? afterNs : beforeNs;
  }

  function warnOfPacing(chain: string, row: Row, sink: SampleSink): void {
    const vsyncs = Number(row[syncInterval]);
    if (vsyncs === 0 && row[allowsTearing] === '1') {
      sink.warn(`${printable(chain)} may tear, so its rate can be the program's and not the display's`);
    } else if (vsyncs > 1) {
      sink.warn(
        `${printable(chain)} asks for one frame in ${vsyncs} vsyncs; --hz gives the display's own rate`,
      );
    }
  }

  return (line: Line, sink: SampleSink): void => {
    if (!isRow(line)) return;
    const row = splitCells(line.text, header.delimiter);
    checkRow(line, row);
    const display = chainOf(row);
    const timeNs = clock < 0 ? addInterval(display, row) : clockTimeNs(row, columns);
    if (timeNs === undefined)
      throw lineFailure(line, `expected a time in column ${clock + 1}, found ${quote(row[clock] ?? '')}`);
    if (/^(?:1|true)$/i.test(row[dropped] ?? '') || (proof >= 0 && millisecondsIn(row, proof) <= 0n)) return;
    sink.add({ display, kind, timeNs });
    warnOfPacing(display, row, sink);
  };
}
