// The kernel's trace as text, from tracefs, trace-cmd, perf script or Android's atrace:
//   <idle>-0 [001] d.h3. 2111.381627: drm_vblank_event: crtc=0, seq=700, time=2111381949082, high-prec=true
//   <...>-700 (612) [002] .... 2111.381949: tracing_mark_write: C|612|HW_VSYNC_4619827259835644672|0
import { CrtcNames } from './crtc-names.js';
import { parseTimeNs } from './decimal.js';
import { type Line, lineFailure, quote, type SampleSink, type TraceParser } from './format.js';

const EVENT_TIME = /\s(\d+[.,]\d+):\s/;
const ANY_EVENT = /\[\d+\].{0,20}\s\d+[.,]\d+:\s|^# tracer: /;
const VBLANK = /drm_vblank_event:/i;
const CRTC = /\bcrtc=(\d{1,9})\b/i;
const SEQUENCE = /\bseq=(-?\d{1,20})\b/i;
const VBLANK_TIME = /\btime=(\d{1,20})\b/i;
/** Each of Android's counters flips between 0 and 1 at a vsync. Only HW_VSYNC is the hardware's. */
const VSYNC_COUNTER = /\bC\W{1,3}\d+\W{1,3}(HW_VSYNC(?:_\d+)?|VSYNC(?:-app|-sf|-appSf)?)(?!-)\W{1,3}\d/;

function eventTimeNs(line: Line): bigint {
  const timeNs = parseTimeNs(EVENT_TIME.exec(` ${line.text}`)?.[1] ?? '', 's');
  if (timeNs === undefined) throw lineFailure(line, `no time in seconds in ${quote(line.text)}`);
  return timeNs;
}

function field(line: Line, pattern: RegExp, name: string): string {
  const value = pattern.exec(line.text)?.[1];
  if (value === undefined) throw lineFailure(line, `this drm_vblank_event has no number in ${name}=`);
  return value;
}

export function createFtraceParser(format: 'ftrace' | 'atrace'): TraceParser {
  const crtcNames = new CrtcNames();
  let hasVblankTimes = false;

  function parseVblank(line: Line, sink: SampleSink): void {
    const crtc = `crtc${field(line, CRTC, 'crtc')}`;
    const sequence = Number(field(line, SEQUENCE, 'seq'));
    // time= is the vblank itself. Old kernels give only the line's own time, which is when the interrupt ran.
    hasVblankTimes ||= VBLANK_TIME.test(line.text);
    const timeNs = hasVblankTimes ? BigInt(field(line, VBLANK_TIME, 'time')) : eventTimeNs(line);
    // The kernel gives 0 for a vblank whose time it does not know.
    if (hasVblankTimes && timeNs === 0n) return;
    const display = crtcNames.nameOf(crtc, sequence, timeNs);
    sink.add({ display, kind: 'measured', timeNs, sequence });
    if (display !== crtc)
      sink.warn(`${crtc} has several vblank counters, as with several cards; each is reported apart`);
  }

  /** A trace holds all manner of other lines, so those are passed over. */
  function parse(line: Line, sink: SampleSink): void {
    if (VBLANK.test(line.text)) parseVblank(line, sink);
    const display = VSYNC_COUNTER.exec(line.text)?.[1];
    if (display === undefined) return;
    sink.add({
      display,
      kind: display.startsWith('HW_') ? 'measured' : 'predicted',
      timeNs: eventTimeNs(line),
    });
  }

  const needed =
    format === 'ftrace' ? 'the event drm:drm_vblank_event' : 'the category gfx, while the screen changes';
  return {
    format,
    description: format,
    whyEmpty: `no vsync samples in this trace; record it with ${needed}`,
    parse,
  };
}

export function ftraceFormat(head: readonly Line[]): TraceParser | undefined {
  const has = (pattern: RegExp): boolean => head.some((line) => pattern.test(line.text));
  if (head.some(({ text }) => VBLANK.test(text) && CRTC.test(text))) return createFtraceParser('ftrace');
  if (has(VSYNC_COUNTER)) return createFtraceParser('atrace');
  return has(ANY_EVENT) ? createFtraceParser(has(/tracing_mark_write/) ? 'atrace' : 'ftrace') : undefined;
}
