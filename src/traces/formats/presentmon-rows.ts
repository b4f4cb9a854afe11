import { type Header, splitCells } from './cells.js';
import { parseNumber } from './decimal.js';
import { type Line, lineFailure, printable, quote, type SampleSink, UNNAMED_DISPLAY } from './format.js';
import { clockTimeNs, type FrameColumns, millisecondsIn, type Row } from './presentmon-columns.js';

const CHAIN_COLUMNS = ['Application', 'ProcessID', 'SwapChainAddress'];
const NOT_AVAILABLE = /^(?:N\/?A|)$/i;

/** The cells of a line, unless it is above the rows, gives their units, is the header again, or is a message. */
export function splitRow(line: Line, header: Header): Row | undefined {
  if (line.number <= header.line.number || line.text === header.line.text) return undefined;
  if (line.number === header.line.number + 1 && !/\d/.test(line.text)) return undefined;
  const row = splitCells(line.text, header.delimiter);
  return row.length > 0 && line.text.includes(header.delimiter) ? row : undefined;
}

/** Returns what names a row's swap chain, as `game.exe:1234:0x1F0`. */
export function chainNamer(header: Header): (row: Row) => string {
  const indexes = CHAIN_COLUMNS.map((name) => header.indexOf(name)).filter((index) => index >= 0);
  return (row) => indexes.map((index) => row[index]).join(':') || UNNAMED_DISPLAY;
}

/** Turns the rows of a PresentMon table into samples. */
export class PresentMonRows {
  private readonly chainOf: (row: Row) => string;
  private readonly dropped: number;
  private readonly syncInterval: number;
  private readonly allowsTearing: number;
  /** The column that is 0 or NA for a frame that was not displayed. */
  private readonly proof: number;
  private readonly sumsNs = new Map<string, bigint>();
  private narrowest: number | undefined;

  constructor(
    private readonly header: Header,
    private readonly columns: FrameColumns,
  ) {
    this.chainOf = chainNamer(header);
    this.dropped = header.indexOf('Dropped');
    this.syncInterval = header.indexOf('SyncInterval');
    this.allowsTearing = header.indexOf('AllowsTearing');
    this.proof = columns.clock < 0 ? columns.interval : columns.latency;
  }

  parse(line: Line, sink: SampleSink): void {
    const row = splitRow(line, this.header);
    if (!row) return;
    this.checkWidth(line, row);
    const { clock, kind } = this.columns;
    const display = this.chainOf(row);
    const timeNs = clock < 0 ? this.addInterval(display, row) : clockTimeNs(row, this.columns);
    if (timeNs === undefined) {
      throw lineFailure(line, `expected a time in column ${clock + 1}, found ${quote(row[clock] ?? '')}`);
    }
    if (this.wasDropped(line, row)) return;
    sink.add({ display, kind, timeNs });
    this.warnOfPacing(display, row, sink);
  }

  private checkWidth(line: Line, row: Row): void {
    const { header } = this;
    const isCut = !line.isComplete && row.length < (this.narrowest ?? 0);
    // OCAT describes the machine at the end of its first row, in words that may hold commas.
    const isTooWide = row.length > header.names.length && header.indexOf('Motherboard') < 0;
    if (isCut || isTooWide) {
      throw lineFailure(
        line,
        `the header has ${header.names.length} columns and this row has ${row.length}; if the numbers hold commas, quote them or separate the columns with semicolons`,
      );
    }
    this.narrowest = Math.min(row.length, this.narrowest ?? row.length);
  }

  private addInterval(chain: string, row: Row): bigint {
    const beforeNs = this.sumsNs.get(chain) ?? 0n;
    const afterNs = beforeNs + millisecondsIn(row, this.columns.interval);
    this.sumsNs.set(chain, afterNs);
    return this.columns.intervalSide === 'before' ? afterNs : beforeNs;
  }

  private wasDropped(line: Line, row: Row): boolean {
    if (/^(?:1|true)$/i.test(row[this.dropped] ?? '')) return true;
    if (this.proof < 0) return false;
    const cell = row[this.proof] ?? '';
    const milliseconds = NOT_AVAILABLE.test(cell) ? 0 : parseNumber(cell);
    if (milliseconds === undefined) {
      throw lineFailure(line, `expected milliseconds in column ${this.proof + 1}, found ${quote(cell)}`);
    }
    return milliseconds <= 0;
  }

  private warnOfPacing(chain: string, row: Row, sink: SampleSink): void {
    const vsyncs = Number(row[this.syncInterval]);
    if (vsyncs === 0 && row[this.allowsTearing] === '1') {
      sink.warn(`${printable(chain)} may tear, so its rate can be the program's and not the display's`);
    } else if (vsyncs > 1) {
      sink.warn(
        `${printable(chain)} asks for one frame in ${vsyncs} vsyncs; --hz gives the display's own rate`,
      );
    }
  }
}
