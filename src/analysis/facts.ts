// A report in words, for both the terminal and the page.
import { MS, SECOND, US } from '../base/units.js';
import type { ModelState } from '../core/timing/vsync-predictor.js';
import { sureDecimals } from './precision.js';
import type { DisplayReport } from './report.js';

const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
/** A crystal drifts by more than the next digit. */
const MAX_HZ_DECIMALS = 4;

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

export interface Table {
  readonly headings: readonly string[];
  readonly rows: readonly (readonly string[])[];
  /** Empty, or says how many rows were left out. */
  readonly footer: string;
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

function seconds(ns: number): string {
  return `${(ns / SECOND).toFixed(3)} s`;
}

/** With no more decimals than are sure. */
function fixed(value: number, uncertainty: number, maxDecimals: number): string {
  return value.toFixed(Math.max(0, Math.min(maxDecimals, sureDecimals(uncertainty))));
}

function hz({ refreshHz, uncertaintyHz }: Pick<DisplayReport, 'refreshHz' | 'uncertaintyHz'>): string {
  return `${fixed(refreshHz, uncertaintyHz, MAX_HZ_DECIMALS)} Hz`;
}

/** How far the true rate may be from the printed one, rounded up to one digit. */
function tolerance(report: DisplayReport): string {
  const offHz = report.uncertaintyHz + Math.abs(Number.parseFloat(hz(report)) - report.refreshHz);
  const decimals = Math.max(0, Math.min(MAX_HZ_DECIMALS, sureDecimals(offHz) + 1));
  return `${Math.ceil(offHz * 10 ** decimals) / 10 ** decimals} Hz`;
}

function count(value: number): string {
  return value.toLocaleString('en');
}

function percent(part: number, whole: number): string {
  return `${Number(((100 * part) / whole).toPrecision(3))}%`;
}

function rateFact(report: DisplayReport): Fact {
  const { state, refreshHz, uncertaintyHz, periodNs, nominalPeriodNs, rateChanges } = report;
  const periodMs = periodNs / MS;
  const details = [
    `to within ${tolerance(report)}`,
    `period ${fixed(periodMs, (periodMs * uncertaintyHz) / refreshHz, 6)} ms`,
  ];
  if (rateChanges) details.push('in the main segment');
  else if (nominalPeriodNs !== null)
    details.push(`nominal ${(SECOND / nominalPeriodNs).toFixed(MAX_HZ_DECIMALS)} Hz`);
  return {
    label: state === 'variable' ? 'Mean rate' : 'Rate',
    value: hz(report),
    detail: details.join(', '),
  };
}

export function stateMeaning({ kind, state, lockedSamples, samples }: DisplayReport): string {
  const share = lockedSamples > 0 ? `; locked for ${percent(lockedSamples, samples)} of the samples` : '';
  return STATE_MEANINGS[state] + share + (kind === 'predicted' ? '; predicted by Android, not measured' : '');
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

function segmentTable({ segments, rateChanges }: DisplayReport, maxRows: number): Table {
  const rows = (rateChanges ? segments : [])
    .slice(0, maxRows)
    .map((segment) => [
      seconds(segment.startNs),
      seconds(segment.endNs),
      hz(segment),
      duration(segment.jitterNs),
      count(segment.samples),
    ]);
  const more = (rateChanges ?? 0) + 1 - rows.length;
  return {
    headings: ['From', 'To', 'Rate', 'Jitter', 'Samples'],
    rows,
    footer: more > 0 ? `and ${more} more segments` : '',
  };
}

function gapTable({ worstGaps }: DisplayReport, maxRows: number): Table {
  const rows = worstGaps
    .slice(0, maxRows)
    .map(({ startNs, timestampNs, durationNs }) => [
      duration(durationNs),
      seconds(startNs),
      `${(Number(timestampNs) / SECOND).toFixed(6)} s`,
    ]);
  return { headings: ['Worst gaps', 'From', "On the file's clock"], rows, footer: '' };
}

/** The segments if the rate changes, and the worst gaps if there are any. */
export function listTables(report: DisplayReport, maxRows: { segments: number; gaps: number }): Table[] {
  return [segmentTable(report, maxRows.segments), gapTable(report, maxRows.gaps)].filter(
    ({ rows }) => rows.length > 0,
  );
}
