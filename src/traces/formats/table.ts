// Numbers in columns, with or without a header. Plain timestamps, one a line, are a table of one column.
import { splitCells } from './cells.js';
import { type Column, label } from './column.js';
import { parseTimeNs, writtenTickNs } from './decimal.js';
import {
  type Line,
  lineFailure,
  quote,
  type ReadHints,
  type SampleSink,
  type TraceParser,
} from './format.js';
import { findFpsColumn, refusePolls } from './polls.js';
import { findTableLayout } from './table-layout.js';
import { chooseTimeColumn, mayBeTicks, type TimeColumn } from './time-column.js';

/** The first cell of a row that a spreadsheet's user adds below the data. */
const SUMMARY = /^(?:total|sum|mean|average|avg|median|min|max|stdev|count):?$/i;

function describe({ column, unit, holds, fraction }: TimeColumn, width: number): string {
  const place = width > 1 ? ` in column ${label(column)}` : '';
  return `${holds} in ${unit}${place}${fraction ? ` plus ${fraction.unit} in column ${label(fraction.column)}` : ''}`;
}

function readTimeNs(cells: readonly string[], { column, unit, fraction }: TimeColumn): bigint | undefined {
  const timeNs = parseTimeNs(cells[column.index] ?? '', unit);
  if (timeNs === undefined || !fraction) return timeNs;
  const fractionNs = parseTimeNs(cells[fraction.column.index] ?? '', fraction.unit);
  return fractionNs === undefined ? undefined : timeNs + fractionNs;
}

/** Whether a cell is shorter than any in a column that has a fixed number of decimals. */
function hasLostDigits(cell: string, { cells }: Column): boolean {
  const decimals = new Set(cells.map((each) => /[.,]\d*$/.exec(each)?.[0].length));
  return decimals.size === 1 && cells.length > 2 && cells.every((each) => each.length > cell.length);
}

export function tableFormat(head: readonly Line[], hints: ReadHints): TraceParser | undefined {
  const layout = findTableLayout(head);
  if (!layout) return undefined;
  const { delimiter, width, columns } = layout;
  const fps = findFpsColumn(columns);
  if (fps) refusePolls(columns, fps);
  const kind = fps ? 'presented' : 'unknown';
  const times = chooseTimeColumn(columns, layout.firstRow, hints);
  const finest = times.fraction ?? times;
  const sumsNs = new Map<string, bigint>();

  /** Intervals count from a first sample at time 0. */
  function addInterval(display: string, intervalNs: bigint, sink: SampleSink): void {
    if (!sumsNs.has(display)) sink.add({ display, kind, timeNs: 0n });
    const timeNs = (sumsNs.get(display) ?? 0n) + intervalNs;
    sumsNs.set(display, timeNs);
    sink.add({ display, kind, timeNs });
  }

  const parse = (line: Line, sink: SampleSink): void => {
    if (line.number < layout.start) return;
    if (line.number === layout.firstRow.number && mayBeTicks(times, hints)) {
      sink.warn(
        "the unit is a guess: in Windows' ticks of 100 ns, the rate is ten times this; --unit settles it",
      );
    }
    const cells = splitCells(line.text, delimiter);
    if (cells.length > width) {
      throw lineFailure(line, `expected ${width} columns, found ${cells.length} in ${quote(line.text)}`);
    }
    if (width > 1 && SUMMARY.test(cells[0] ?? '')) {
      sink.warn(`line ${line.number} is a summary, and was left out`);
      return;
    }
    const isCut = !line.isComplete && hasLostDigits(cells[finest.column.index] ?? '', finest.column);
    const timeNs = isCut ? undefined : readTimeNs(cells, times);
    if (timeNs === undefined) {
      if (cells.length === 0 || layout.headings.includes(line.text)) return;
      const place = width > 1 ? ` in column ${times.column.index + 1}` : '';
      throw lineFailure(line, `expected a time${place}, found ${quote(line.text)}`);
    }
    if (times.holds === 'intervals') addInterval(layout.displayOf(cells), timeNs, sink);
    else sink.add({ display: layout.displayOf(cells), kind, timeNs });
  };
  return {
    format: width > 1 ? 'table' : 'plain',
    description: describe(times, width),
    rounding: { of: times.holds, tickNs: writtenTickNs(finest.column.cells, finest.unit) },
    parse,
  };
}
