// The page that Android's systrace writes: megabytes of viewer, and then atrace's text inside a script element.
import type { Line, SampleSink, TraceParser } from './format.js';
import { createFtraceParser } from './ftrace.js';

const HTML = /^<(?:!doctype\s+html|html)\b/i;
/** Old pages keep the trace in a string. The viewer's code has these words too, but not at the start of a line. */
const TRACE_START = /^(?:<script\b[^>]*\bclass="trace-data"|var linuxPerfData = ")/;
const TRACE_END = /<\/script>/;

export function systraceFormat(head: readonly Line[]): TraceParser | undefined {
  if (!head.some((line) => HTML.test(line.text))) return undefined;
  const atrace = createFtraceParser('atrace');
  let isInTrace = false;

  function parse(line: Line, sink: SampleSink): void {
    isInTrace ||= TRACE_START.test(line.text);
    if (isInTrace && !line.isPiece) atrace.parse(line, sink);
    isInTrace &&= !TRACE_END.test(line.text);
  }

  return {
    format: 'atrace',
    description: 'a systrace page',
    whyEmpty: "no vsync samples in this page; it must hold atrace's text, recorded with the category gfx",
    takesPieces: true,
    parse,
  };
}
