import { MS, SECOND, US } from '../base/units.js';
import { escapeHtml, type Plot, type PlotData, renderPage, renderPlot } from '../web/plot.js';
import { fillTemplate } from '../web/template.js';
import type { Envelope } from './envelope.js';
import { listFacts, listTables, stateMeaning, type Table, unitFor } from './facts.js';
import type { DisplayReport, Report } from './report.js';
import type { SeriesAnalysis } from './series-analysis.js';

/** A table scrolls, but the page should stay small. */
const MAX_ROWS = { segments: 200, gaps: 10 };
/** More digits than any plot can show would only make the page larger. */
const PLOTTED_DIGITS = 9;

export interface AnalyzedDisplay {
  readonly report: DisplayReport;
  readonly analysis: SeriesAnalysis;
}

function round(value: number): number {
  return Number(value.toPrecision(PLOTTED_DIGITS));
}

function toPlotData(curve: Envelope, xUnitNs: number, toY: (ns: number) => number): PlotData {
  const points = curve.points();
  return [
    points.map(([timeNs]) => round(timeNs / xUnitNs)),
    points.map(([, ns]) => (ns === null ? null : round(toY(ns)))),
  ];
}

function listPlots({ report, analysis: { curves, errors } }: AnalyzedDisplay): Omit<Plot, 'id'>[] {
  const timeUnit = unitFor(Math.max(SECOND, report.durationNs));
  const overTime = { xLabel: 'time', xUnit: timeUnit.name };
  const intervals: Omit<Plot, 'id'> = {
    ...overTime,
    title: 'Interval between samples',
    note: 'A missed vsync is a spike to a multiple of the period. The line breaks at a longer gap.',
    yUnit: 'ms',
    series: [{ label: 'interval', style: 'line' }],
    data: toPlotData(curves.interval, timeUnit.ns, (ns) => ns / MS),
  };
  if (!report.predictionErrorNs) return [intervals];
  const percentiles = Array.from({ length: 99 }, (_, i) => i + 1);
  const [rejectedAt, rejectedUs = []] = toPlotData(curves.rejectedError, timeUnit.ns, (ns) => ns / US);
  // These have a plot of their own, since on one scale with them all other errors would be a flat line.
  const rejected: Omit<Plot, 'id'> = {
    ...overTime,
    title: 'Rejected samples',
    note: 'Outliers, and the first samples after a change of rate or phase.',
    yUnit: 'us',
    series: [{ label: 'error', style: 'dots' }],
    // An empty point at each end gives it the time axis of the others.
    data: [
      [0, ...rejectedAt, round(report.durationNs / timeUnit.ns)],
      [null, ...rejectedUs, null],
    ],
  };
  return [
    intervals,
    {
      ...overTime,
      title: 'Rate',
      note: "The model's estimate at each moment, while locked.",
      yUnit: 'Hz',
      series: [{ label: 'rate', style: 'line' }],
      data: toPlotData(curves.period, timeUnit.ns, (ns) => SECOND / ns),
    },
    {
      ...overTime,
      title: 'Prediction error',
      note: 'How much later each accepted sample came than the model expected.',
      yUnit: 'us',
      series: [{ label: 'error', style: 'line' }],
      data: toPlotData(curves.error, timeUnit.ns, (ns) => ns / US),
    },
    {
      title: 'Prediction error by percentile',
      note: 'The error that this share of the samples stays within.',
      xLabel: 'percentile',
      xUnit: '%',
      yUnit: 'us',
      series: [{ label: 'error', style: 'line' }],
      data: [
        percentiles,
        percentiles.map((percentile) => Math.round(errors.quantileNs(percentile / 100)) / US),
      ],
    },
    ...(rejectedAt.length > 0 ? [rejected] : []),
  ];
}

function renderTable({ headings, rows, footer }: Table): string {
  const renderRow = (cells: readonly string[], tag: string): string =>
    `<tr>${cells.map((cell) => `<${tag}>${escapeHtml(cell)}</${tag}>`).join('')}</tr>`;
  const body = [renderRow(headings, 'th'), ...rows.map((row) => renderRow(row, 'td'))].join('\n');
  return `<div class="card"><table>${body}</table>${footer && `<p class="muted">${footer}</p>`}</div>`;
}

function renderDisplay(display: AnalyzedDisplay, index: number): string {
  const { report } = display;
  const tiles = listFacts(report).map(
    ({ label, value, detail }) =>
      `<div><dt>${escapeHtml(label)}</dt><dd>${escapeHtml(value)}<small>${escapeHtml(detail)}</small></dd></div>`,
  );
  const plots = listPlots(display).map((plot, i) => renderPlot({ ...plot, id: `plot-${index}-${i}` }));
  return fillTemplate('report-display.html', {
    name: escapeHtml(report.name),
    state: report.state,
    meaning: escapeHtml(stateMeaning(report)),
    tiles: tiles.join('\n'),
    details: listTables(report, MAX_ROWS).map(renderTable).join('\n'),
    plots: plots.join('\n'),
  });
}

export function renderHtml(
  fileName: string,
  { readAs, warnings }: Report,
  displays: readonly AnalyzedDisplay[],
): string {
  const title = `Vsyncs in ${fileName}`;
  const bodyHtml = fillTemplate('report-page.html', {
    title: escapeHtml(title),
    readAs: escapeHtml(readAs),
    warnings: warnings.map((warning) => `<p><strong>Warning:</strong> ${escapeHtml(warning)}</p>`).join('\n'),
    displays: displays.map(renderDisplay).join('\n'),
  });
  return renderPage({ title, bodyHtml });
}
