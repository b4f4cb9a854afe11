// Android's `dumpsys SurfaceFlinger --latency LAYER`: the nominal period on a line of its own, then for each
// frame the desired present time, the actual present time and the time it was ready.
import { type Line, lineFailure, quote, type Sample, type TraceParser, UNNAMED_DISPLAY } from './format.js';

/** A slot that was never used holds 0, and a frame that is not yet on screen holds INT64_MAX. */
const NO_TIME = new Set(['0', '9223372036854775807']);

const PERIOD = /^"?([1-9]\d{5,9})["\s,;]*$/;
const FRAME = /^"?\d{1,19}["\s,;]+(\d{1,19})["\s,;]+\d{1,19}["\s,;]*$/;
const EMPTY_ROW = /^["\s,;]*$/;

export function dumpsysFormat(head: readonly Line[]): TraceParser | undefined {
  const [first, second] = head.filter((line) => PERIOD.test(line.text) || FRAME.test(line.text));
  if (!first || !second || !PERIOD.test(first.text) || !FRAME.test(second.text)) return undefined;
  let nominalPeriodNs: number | undefined;

  const parse = (line: Line): Sample | undefined => {
    if (line.number < first.number || EMPTY_ROW.test(line.text)) return undefined;
    const present = FRAME.exec(line.text)?.[1];
    if (present && NO_TIME.has(present)) return undefined;
    if (present) return { display: UNNAMED_DISPLAY, timeNs: BigInt(present), nominalPeriodNs };
    const period = PERIOD.exec(line.text)?.[1];
    if (!period) throw lineFailure(line, `expected three times in nanoseconds, found ${quote(line.text)}`);
    nominalPeriodNs = Number(period);
    return undefined;
  };
  return { format: 'dumpsys', description: 'dumpsys SurfaceFlinger --latency', isLog: false, parse };
}
