// The JSON that CapFrameX saves. Each run holds PresentMon's columns as arrays, and all of it is on one line:
//   {"Info":{...},"Runs":[{"CaptureData":{...,"MsBetweenDisplayChange":[16.683,0.0,33.367,...],...}}]}
import { US } from '../../base/units.js';
import { parseTimeNs } from './decimal.js';
import { type Line, lineFailure, quote, type SampleSink, type TraceParser } from './format.js';

/** This array alone gives the times of display, so no other has to be held in memory. */
const COLUMN = '"MsBetweenDisplayChange"';
/** A quoted word, a bracket or a bare value. No token holds a space or a comma, where a long line is split. */
const TOKEN = /"[\w.]+"|[[\]]|[^\s"[\]{}:,]+/g;

export function capFrameXFormat(head: readonly Line[]): TraceParser | undefined {
  if (!head.some((line) => /"CaptureData"\s*:/.test(line.text))) return undefined;
  let runs = 0;
  let previousToken = '';
  /** The time of the last frame, while inside the array. */
  let timeNs: bigint | undefined;

  function parse(line: Line, sink: SampleSink): void {
    for (const token of line.text.match(TOKEN) ?? []) {
      if (token === '[' && previousToken === COLUMN) {
        runs++;
        timeNs = 0n;
      } else if (token === ']') {
        timeNs = undefined;
      } else if (timeNs !== undefined) {
        // A frame that was dropped has an interval of 0, or NaN.
        const intervalNs = token === '"NaN"' ? 0n : parseTimeNs(token.replaceAll('"', ''), 'ms');
        if (intervalNs === undefined) throw lineFailure(line, `expected milliseconds, found ${quote(token)}`);
        timeNs += intervalNs;
        if (intervalNs > 0n) sink.add({ display: `run${runs}`, kind: 'displayed', timeNs });
      }
      previousToken = token;
    }
  }

  return {
    format: 'capframex',
    description: `CapFrameX's frames, displayed at the sum of ${COLUMN}`,
    whyEmpty: 'no frame in this capture was displayed',
    rounding: { of: 'intervals', tickNs: US },
    takesPieces: true,
    parse,
  };
}
