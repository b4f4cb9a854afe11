// The kernel's trace as text, from tracefs, trace-cmd, perf script or Android's atrace:
//   <idle>-0 [001] d.h3. 2111.381627: drm_vblank_event: crtc=0, seq=700, time=2111381949082, high-prec=true
//   <...>-700 (612) [002] .... 2111.381949: tracing_mark_write: C|612|HW_VSYNC_4619827259835644672|0
import { parseTimeNs } from './decimal.js';
import { type Line, lineFailure, quote, type Sample, type TraceParser } from './format.js';

const EVENT_TIME = /\s(\d+[.,]\d+):\s/;
const ANY_EVENT = /\[\d+\].{0,20}\s\d+[.,]\d+:\s|^# tracer: /;
const VBLANK = /drm_vblank_event:/i;
const CRTC = /\bcrtc=(\d{1,9})\b/i;
const SEQUENCE = /\bseq=(-?\d{1,20})\b/i;
const VBLANK_TIME = /\btime=(\d{1,20})\b/i;
/** The counter flips between 0 and 1 at each vsync. HW_VSYNC_ON is another counter. */
const HW_VSYNC = /\bC\W{1,3}\d+\W{1,3}(HW_VSYNC(?:_\d+)?)\W/;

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

export function ftraceFormat(head: readonly Line[]): TraceParser | undefined {
  const has = (pattern: RegExp): boolean => head.some((line) => pattern.test(line.text));
  const hasVblanks = head.some(({ text }) => VBLANK.test(text) && CRTC.test(text));
  if (!hasVblanks && !has(HW_VSYNC) && !has(ANY_EVENT)) return undefined;
  let hasVblankTimes = false;

  function parseVblank(line: Line): Sample | undefined {
    const display = `crtc${field(line, CRTC, 'crtc')}`;
    const sequence = Number(field(line, SEQUENCE, 'seq'));
    // time= is the vblank itself. Old kernels give only the line's own time, which is when the interrupt ran.
    hasVblankTimes ||= VBLANK_TIME.test(line.text);
    const timeNs = hasVblankTimes ? BigInt(field(line, VBLANK_TIME, 'time')) : eventTimeNs(line);
    // The kernel gives 0 for a vblank whose time it does not know.
    return hasVblankTimes && timeNs === 0n ? undefined : { display, timeNs, sequence };
  }

  /** A trace holds all manner of other lines, so those are passed over. */
  function parse(line: Line): Sample | undefined {
    if (VBLANK.test(line.text)) return parseVblank(line);
    const display = HW_VSYNC.exec(line.text)?.[1];
    return display ? { display, timeNs: eventTimeNs(line) } : undefined;
  }

  const format = !hasVblanks && has(/tracing_mark_write/) ? 'atrace' : 'ftrace';
  return { format, description: format, isLog: true, parse };
}
