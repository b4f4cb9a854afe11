// The last check on a display's report: what could make its rate something other than the display's.
import { MS } from '../base/units.js';
import { doubtRate } from '../traces/plausible-rate.js';
import type { DisplayReport } from './report.js';
import { isWholeMultiple } from './segment.js';
import type { SeriesAnalysis } from './series-analysis.js';
import { GAP_PERIODS } from './worst-gaps.js';

/** Unless a program asks for better, Windows' clocks and sleeps move in steps of 15.6 or 15.625 ms. */
const WINDOWS_TICK_NS = { min: 15.57 * MS, max: 15.65 * MS };

/** Says why the report must not be printed, if its rate is none that a display has. */
export function findFatalDoubt(report: DisplayReport, { model }: SeriesAnalysis): string | undefined {
  // A low mean rate claims nothing of the display: an idle screen has few frames.
  const isSparse = report.state === 'variable' && report.periodNs > MS;
  return isSparse ? undefined : doubtRate(report.periodNs, model);
}

/** Without a counter, nothing in the samples tells a slower display from skipped frames. */
function doubtSkipping({
  state,
  periodNs,
  nominalPeriodNs,
  intervalNs,
  segments,
}: DisplayReport): string | undefined {
  if (state !== 'variable' && intervalNs.min > GAP_PERIODS * periodNs) {
    const basis =
      nominalPeriodNs === null ? 'is the slowest that all intervals fit' : 'rests on the nominal one';
    return `no two samples are one period apart, so the rate ${basis}`;
  }
  const fastestHz = Math.max(...segments.map(({ refreshHz }) => refreshHz));
  const hasFraction = segments.some(({ refreshHz }) => isWholeMultiple(fastestHz, refreshHz));
  if (nominalPeriodNs !== null || !hasFraction) return undefined;
  const hz = Math.round(fastestHz);
  return `a slower segment may be ${hz} Hz with skipped frames; --hz ${hz} reads it so`;
}

export function listDoubts(report: DisplayReport, { model, uncountedGaps }: SeriesAnalysis): string[] {
  const hasCounter = model.newest.sequence !== undefined;
  const isWindowsTick = report.periodNs > WINDOWS_TICK_NS.min && report.periodNs < WINDOWS_TICK_NS.max;
  const doubts = [
    doubtRate(report.periodNs, model),
    report.kind === 'presented' &&
      "these are the times at which a program presented its frames, not vsyncs; the rate need not be the display's",
    model.overruledCounts > 0 &&
      `the vblank counter disagrees with both the times and the nominal rate at ${model.overruledCounts} of the samples, and was overruled`,
    !hasCounter && doubtSkipping(report),
    !hasCounter &&
      isWindowsTick &&
      "this is the rate of Windows' timer, which may have paced or timed the frames",
    report.missedVsyncs !== null &&
      uncountedGaps > 0 &&
      `${uncountedGaps === 1 ? 'a gap is' : `${uncountedGaps} gaps are`} too long to count the vsyncs in exactly, so the missed ones are an estimate`,
  ];
  return doubts.filter((doubt) => typeof doubt === 'string');
}
