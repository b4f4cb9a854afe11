// Tells the format of a file from its first lines.
import { Failure } from '../base/failure.js';
import { capFrameXFormat } from './formats/capframex.js';
import { dumpsysFormat } from './formats/dumpsys.js';
import {
  isComment,
  type Line,
  lineFailure,
  quote,
  type ReadHints,
  type TraceFormat,
  type TraceParser,
} from './formats/format.js';
import { ftraceFormat } from './formats/ftrace.js';
import { gfxinfoFormat } from './formats/gfxinfo.js';
import { listFormat } from './formats/list.js';
import { presentMonFormat } from './formats/presentmon.js';
import { recordingFormat } from './formats/recording.js';
import { systraceFormat } from './formats/systrace.js';
import { tableFormat } from './formats/table.js';
import { westonFormat } from './formats/weston.js';
import { MAX_LINE_CHARS } from './lines.js';

const LONG_LINE_FORMATS: readonly TraceFormat[] = [systraceFormat, capFrameXFormat, listFormat];
/** The most particular come first. */
const SHORT_LINE_FORMATS: readonly TraceFormat[] = [
  recordingFormat,
  westonFormat,
  ftraceFormat,
  gfxinfoFormat,
  presentMonFormat,
  dumpsysFormat,
  tableFormat,
];

function looksBinary(line: Line): boolean {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what marks binary data
  return /[\x00-\x08]/.test(line.text);
}

/** For a line that is binary data, or too long. */
export function notTextFailure(line: Line): Failure {
  return lineFailure(
    line,
    looksBinary(line)
      ? 'binary data, not text; unpack the file, or export it as text with trace-cmd report or traceconv systrace'
      : `longer than ${MAX_LINE_CHARS} characters; expected one vsync a line`,
  );
}

function firstParser(
  formats: readonly TraceFormat[],
  head: readonly Line[],
  hints: ReadHints,
): TraceParser | undefined {
  for (const format of formats) {
    const parser = format(head, hints);
    if (parser) return parser;
  }
  return undefined;
}

export function recognise(head: readonly Line[], hints: ReadHints): TraceParser {
  const longLineParser = firstParser(LONG_LINE_FORMATS, head, hints);
  if (longLineParser) return longLineParser;
  // A crash can leave zeros at the end of a text file, so an incomplete line only counts if it is all there is.
  const notText = head.find(
    (line) => line.isPiece || (looksBinary(line) && (line.isComplete || line === head[0])),
  );
  if (notText) throw notTextFailure(notText);
  const parser = firstParser(SHORT_LINE_FORMATS, head, hints);
  if (parser) return parser;
  const first = head.find((line) => !isComment(line));
  if (!first) throw new Failure(head.length > 0 ? 'no samples, only comments' : 'no samples: it is empty');
  throw lineFailure(
    first,
    `no samples in a known format at or below ${quote(first.text)}; expected times or intervals, CSV, a vsyncd recording, ftrace, atrace, systrace, gfxinfo, dumpsys --latency, a Weston timeline or PresentMon`,
  );
}
