/**
 * Runs in the browser, after uPlot. It draws each figure that `renderPlot` wrote, and gives the page's own
 * script two functions:
 *
 *   drawPlots(element)     draws the figures inside an element that was added later
 *   updatePlot(id, data)   replaces a plot's data
 */
export const PLOT_SCRIPT = `
const plots = new Map();
const PLOT_HEIGHT = 220;

const themeColor = (name) => () => getComputedStyle(document.body).getPropertyValue('--' + name);
const formatNumber = (value) => String(Number(value.toPrecision(8)));
const withUnit = (unit) => (plot, value) => (value == null ? '-' : formatNumber(value) + ' ' + unit);

function axis(extra) {
  const line = { stroke: themeColor('line'), width: 1 };
  const values = (plot, ticks) => ticks.map(formatNumber);
  return { stroke: themeColor('muted'), grid: line, ticks: line, values, labelSize: 18,
    font: '12px system-ui, sans-serif', labelFont: '12px system-ui, sans-serif', ...extra };
}

function series({ label, style }, index, unit) {
  const color = themeColor('series-' + (index % 4));
  const drawing = {
    line: { spanGaps: true, points: { show: false } },
    dots: { paths: () => null, points: { show: true, size: 4, width: 0, fill: color } },
  }[style];
  return { label, stroke: color, width: 1.25, value: withUnit(unit), ...drawing };
}

function drawPlot(figure) {
  const spec = JSON.parse(figure.querySelector('script').textContent);
  const holder = figure.appendChild(document.createElement('div'));
  const size = () => ({ width: holder.clientWidth, height: PLOT_HEIGHT });
  const widestTick = (plot, ticks) => 20 + 7 * Math.max(2, ...(ticks ?? []).map((tick) => tick.length));
  const plot = new uPlot({
    ...size(),
    scales: { x: { time: false } },
    axes: [axis({ label: spec.xLabel + ' (' + spec.xUnit + ')', size: 30 }), axis({ label: spec.yUnit, size: widestTick })],
    series: [
      { label: spec.xLabel, value: withUnit(spec.xUnit) },
      ...spec.series.map((one, index) => series(one, index, spec.yUnit)),
    ],
  }, spec.data, holder);
  new ResizeObserver(() => plot.setSize(size())).observe(holder);
  plots.set(figure.id, plot);
}

function drawPlots(element) {
  element.querySelectorAll('figure.plot').forEach(drawPlot);
}

function updatePlot(id, data) {
  plots.get(id).setData(data);
}

matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => plots.forEach((plot) => plot.redraw()));
drawPlots(document);
`;
