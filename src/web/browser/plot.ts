import uPlot from 'uplot';
import type { PlotSpec } from '../page-data.js';

const HEIGHT_PX = 220;
const FONT = '12px system-ui, sans-serif';

const themeColor = (name: string) => () => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const formatNumber = (value: number): string => String(Number(value.toPrecision(8)));
const withUnit = (unit: string) => (_: uPlot, value: number | null) =>
  value == null ? '-' : `${formatNumber(value)} ${unit}`;

function axis(label: string, size: uPlot.Axis.Size): uPlot.Axis {
  const line = { stroke: themeColor('line'), width: 1 };
  const text = { stroke: themeColor('muted'), font: FONT, labelFont: FONT, labelSize: 18 };
  return { label, size, ...text, grid: line, ticks: line, values: (_, ticks) => ticks.map(formatNumber) };
}

/** A line cannot show a value that has a gap on both sides, so such values get a dot. */
function isolatedPoints({ data }: uPlot, seriesIndex: number): number[] {
  const ys = Array.from(data[seriesIndex] ?? []);
  return [...ys.keys()].filter((i) => ys[i] != null && ys[i - 1] == null && ys[i + 1] == null);
}

function series({ label, style }: PlotSpec['series'][number], index: number, unit: string): uPlot.Series {
  const color = themeColor(`series-${index % 4}`);
  const dots = { size: 4, width: 0, fill: color };
  const common = { label, stroke: color, width: 1.25, value: withUnit(unit) };
  if (style === 'dots') return { ...common, paths: () => null, points: { ...dots, show: true } };
  return { ...common, points: { ...dots, show: false, filter: isolatedPoints } };
}

/** Draws at the end of the figure, and again when its width or the colour scheme changes. */
export function drawPlot(figure: Element, spec: PlotSpec): uPlot {
  const { xLabel, xUnit, yUnit } = spec;
  const holder = figure.appendChild(document.createElement('div'));
  const widestTick: uPlot.Axis.Size = (_, ticks) =>
    20 + 7 * Math.max(2, ...(ticks ?? []).map((tick) => tick.length));
  const options = {
    width: holder.clientWidth,
    height: HEIGHT_PX,
    scales: { x: { time: false } },
    axes: [axis(`${xLabel} (${xUnit})`, 30), axis(yUnit, widestTick)],
    series: [{ label: xLabel, value: withUnit(xUnit) }, ...spec.series.map((y, i) => series(y, i, yUnit))],
  };
  const plot = new uPlot(options, spec.data as uPlot.AlignedData, holder);
  new ResizeObserver(() => plot.setSize({ width: holder.clientWidth, height: HEIGHT_PX })).observe(holder);
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => plot.redraw());
  return plot;
}
