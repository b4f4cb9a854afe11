// Android's `dumpsys SurfaceFlinger --latency LAYER`: the nominal period on a line of its own, then for each
// frame the desired present time, the actual present time and the time it was ready.
import { MS } from '../../base/units.js';
import {
  isComment,
  type Line,
  lineFailure,
  quote,
  type SampleSink,
  type TraceParser,
  UNNAMED_DISPLAY,
} from './format.js';

/** A slot that was never used holds 0, and a frame that is not yet on screen holds INT64_MAX. */
const NO_TIME = new Set(['0', '9223372036854775807']);
/** For a layer that it does not know, dumpsys prints the period alone. Any other lone number is a sample. */
const LONE_PERIOD_NS = { min: 2 * MS, max: 50 * MS };

const PERIOD = /^"?([1-9]\d{5,9})["\s,;]*$/;
const FRAME = /^"?\d{1,19}["\s,;]+(\d{1,19})["\s,;]+\d{1,19}["\s,;]*$/;
const EMPTY_ROW = /^["\s,;]*$/;

function isLonePeriod(head: readonly Line[]): boolean {
  const [only, ...others] = head.filter((line) => !isComment(line));
  const periodNs = Number(only?.text);
  return others.length === 0 && periodNs >= LONE_PERIOD_NS.min && periodNs <= LONE_PERIOD_NS.max;
}

export function dumpsysFormat(head: readonly Line[]): TraceParser | undefined {
  const [first, second] = head.filter((line) => PERIOD.test(line.text) || FRAME.test(line.text));
  if (!first || !PERIOD.test(first.text)) return undefined;
  if (second ? !FRAME.test(second.text) : !isLonePeriod(head)) return undefined;
  let nominalPeriodNs: number | undefined;

  const parse = (line: Line, sink: SampleSink): void => {
    if (line.number < first.number || EMPTY_ROW.test(line.text)) return;
    const present = FRAME.exec(line.text)?.[1];
    if (present === undefined) {
      const period = PERIOD.exec(line.text)?.[1];
      if (!period) throw lineFailure(line, `expected three times in nanoseconds, found ${quote(line.text)}`);
      nominalPeriodNs = Number(period);
    } else if (!NO_TIME.has(present)) {
      sink.add({ display: UNNAMED_DISPLAY, kind: 'displayed', timeNs: BigInt(present), nominalPeriodNs });
    }
  };
  return {
    format: 'dumpsys',
    description: 'dumpsys SurfaceFlinger --latency',
    whyEmpty:
      'dumpsys gave the period but no frames; check the layer name against dumpsys SurfaceFlinger --list',
    parse,
  };
}
