// A report in words, for both the terminal and the page.
import { MS, SECOND, US } from '../base/units.js';
import type { ModelState } from '../core/timing/vsync-predictor.js';
import type { DisplayReport } from './report.js';

const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;

const STATE_MEANINGS: Record<ModelState, string> = {
  acquiring: 'too few steady samples to lock on',
  locked: 'a steady period',
  variable: 'no steady period',
};

interface Fact {
  readonly label: string;
  readonly value: string;
  readonly detail: string;
}

/** The unit in which a duration reads best. */
export function unitFor(durationNs: number): { name: string; ns: number } {
  if (durationNs >= 2 * HOUR) return { name: 'h', ns: HOUR };
  if (durationNs >= 5 * MINUTE) return { name: 'min', ns: MINUTE };
  if (durationNs >= SECOND) return { name: 's', ns: SECOND };
  return durationNs >= MS ? { name: 'ms', ns: MS } : { name: 'us', ns: US };
}

function duration(ns: number): string {
  const unit = unitFor(ns);
  return `${(ns / unit.ns).toFixed(unit.ns === US ? 1 : 2)} ${unit.name}`;
}

function hz(rate: number): string {
  return `${rate.toFixed(4)} Hz`;
}

function count(value: number): string {
  return value.toLocaleString('en');
}

function percent(part: number, whole: number): string {
  return `${Number(((100 * part) / whole).toPrecision(3))}%`;
}

function rateFact({ state, refreshHz, periodNs, nominalPeriodNs, rateChanges }: DisplayReport): Fact {
  const details = [`period ${(periodNs / MS).toFixed(6)} ms`];
  if (rateChanges) details.push('in the longest segment');
  else if (nominalPeriodNs !== null) details.push(`nominal ${hz(SECOND / nominalPeriodNs)}`);
  return {
    label: state === 'variable' ? 'Mean rate' : 'Rate',
    value: hz(refreshHz),
    detail: details.join(', '),
  };
}

export function stateMeaning({ state, lockedSamples, samples }: DisplayReport): string {
  const share = lockedSamples > 0 ? `; locked for ${percent(lockedSamples, samples)} of the samples` : '';
  return STATE_MEANINGS[state] + share;
}

export function listFacts(report: DisplayReport): Fact[] {
  const {
    samples,
    duplicates,
    missedVsyncs,
    outliers,
    rateChanges,
    intervalNs,
    predictionErrorNs: error,
  } = report;
  const facts: Fact[] = [rateFact(report)];
  const add = (label: string, value: string, detail: string): number => facts.push({ label, value, detail });
  const spreadOf = report.state === 'variable' ? 'of the intervals' : 'about the vsync grid';
  add('Jitter', duration(report.jitterNs), `standard deviation ${spreadOf}`);
  const repeats = duplicates > 0 ? `, ${count(duplicates)} of them duplicates` : '';
  add('Samples', count(samples), `in ${duration(report.durationNs)}${repeats}`);
  add('Longest interval', duration(intervalNs.max), `shortest ${duration(intervalNs.min)}`);
  if (missedVsyncs !== null) {
    add(
      'Missed vsyncs',
      count(missedVsyncs),
      `${percent(missedVsyncs, samples - duplicates + missedVsyncs)} have no sample`,
    );
  }
  if (outliers !== null)
    add('Outliers', count(outliers), `${percent(outliers, samples)} of the samples are off the grid`);
  if (rateChanges !== null) {
    add(
      'Rate changes',
      count(rateChanges),
      report.phaseJumps ? `phase jumps: ${count(report.phaseJumps)}` : 'no phase jumps',
    );
  }
  if (error) {
    const detail = `mean; median ${duration(error.median)}, p99 ${duration(error.p99)}, max ${duration(error.max)}`;
    add('Prediction error', duration(error.mean), detail);
  }
  return facts;
}

/** A row of headings, a row for each of the first segments, and how many more there are. Empty for a single rate. */
export function tabulateSegments(report: DisplayReport, maxRows: number): { rows: string[][]; more: number } {
  if (!report.rateChanges) return { rows: [], more: 0 };
  const seconds = (ns: number): string => `${(ns / SECOND).toFixed(3)} s`;
  const rows = report.segments
    .slice(0, maxRows)
    .map(({ startNs, endNs, refreshHz, jitterNs, samples }) => [
      seconds(startNs),
      seconds(endNs),
      hz(refreshHz),
      duration(jitterNs),
      count(samples),
    ]);
  return {
    rows: [['From', 'To', 'Rate', 'Jitter', 'Samples'], ...rows],
    more: report.rateChanges + 1 - rows.length,
  };
}
