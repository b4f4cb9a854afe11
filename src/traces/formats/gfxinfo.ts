// Android's `dumpsys gfxinfo PACKAGE framestats`. Among other statistics, each window has a table of its last frames:
//   ---PROFILEDATA---
//   Flags,IntendedVsync,Vsync,...
//   0,2111381949082,2111381949082,...
//   ---PROFILEDATA---
import { MS, SECOND } from '../../base/units.js';
import { type Header, readHeader, splitCells } from './cells.js';
import { parseNumber, parseTimeNs } from './decimal.js';
import {
  type Line,
  lineFailure,
  quote,
  type ReadHints,
  type SampleSink,
  type TraceParser,
  UNNAMED_DISPLAY,
} from './format.js';

/** The software vsync that the frame was meant for. `Vsync` is moved on when the frame is late. */
const DEFAULT_COLUMN = 'IntendedVsync';
const MARKER = /---PROFILEDATA---/;
const BANNER = /^Applications Graphics Acceleration Info|^\*\* Graphics info for pid/;
const WINDOW = /^Window: (.+)|^(.+)\/android\.view\.ViewRootImpl@/;
/** A frame with this flag was drawn on a canvas, at no vsync. */
const SURFACE_CANVAS_FLAG = 4;
const INT64_MAX = 2n ** 63n - 1n;
/** FrameInterval is a measurement, so only a change by this fraction is another mode. */
const MODE_CHANGE = 0.02;

function frameIntervalNs(cells: readonly string[], header: Header): number | undefined {
  // Some versions of Android print these two columns under each other's names.
  return ['FrameInterval', 'FrameStartTime']
    .map((name) => parseNumber(cells[header.indexOf(name)] ?? '') ?? 0)
    .find((ns) => ns >= MS && ns <= SECOND / 10);
}

export function gfxinfoFormat(head: readonly Line[], hints: ReadHints): TraceParser | undefined {
  const isGfxinfo = (line: Line): boolean =>
    MARKER.test(line.text) || BANNER.test(line.text) || readHeader(line, DEFAULT_COLUMN) !== undefined;
  if (!head.some(isGfxinfo)) return undefined;
  const column = hints.column ?? DEFAULT_COLUMN;
  let display = UNNAMED_DISPLAY;
  let header: Header | undefined;
  let nominalPeriodNs: number | undefined;

  function parseRow(line: Line, table: Header, sink: SampleSink): void {
    const cells = splitCells(line.text, table.delimiter);
    if (cells.length === 0) return;
    const index = table.indexOf(column);
    if (index < 0) throw lineFailure(table.line, `no column is ${quote(column)}; there are ${table.labels}`);
    const timeNs = parseTimeNs(cells[index] ?? '', 'ns');
    if (timeNs === undefined) throw lineFailure(line, `expected a frame, found ${quote(line.text)}`);
    const flags = Number(cells[table.indexOf('Flags')]);
    if (timeNs <= 0n || timeNs === INT64_MAX || flags & SURFACE_CANVAS_FLAG) return;
    const intervalNs = frameIntervalNs(cells, table);
    if (intervalNs && Math.abs((nominalPeriodNs ?? 0) / intervalNs - 1) > MODE_CHANGE)
      nominalPeriodNs = intervalNs;
    const kind = /vsync$/i.test(table.names[index] ?? '') ? 'predicted' : 'unknown';
    sink.add({ display, kind, timeNs, nominalPeriodNs });
  }

  function parse(line: Line, sink: SampleSink): void {
    const [, window, viewRoot] = WINDOW.exec(line.text) ?? [];
    const newHeader = readHeader(line, DEFAULT_COLUMN);
    display = window ?? viewRoot ?? display;
    if (newHeader || MARKER.test(line.text)) header = newHeader;
    else if (header) parseRow(line, header, sink);
  }

  return {
    format: 'gfxinfo',
    description: `gfxinfo framestats, column ${quote(column)}`,
    whyEmpty: 'no frames; run dumpsys gfxinfo PACKAGE framestats just after the app has drawn',
    // Each dump holds the last 120 frames, so dumps that were appended to each other overlap.
    isUnordered: true,
    parse,
  };
}
