// Polls the daemon for a `PageView`, and puts it in the page as text, never as markup.
import type uPlot from 'uplot';
import type { DisplayView, PageView, Point, Problem } from '../page-data.js';
import { drawPlot } from './plot.js';

const POLL_MS = 1000;
const TIMEOUT_MS = 3000;
const WINDOW_S = 30;
const AXES = { xLabel: 'Time', xUnit: 's', yUnit: 'µs' };

const plots = new Map<Element, uPlot>();
/** The daemon keeps only a few seconds of points, so the rest of the window is kept here. */
const histories = new Map<string, Point[]>();
let lastUptimeS = 0;

const find = (selector: string, within: ParentNode = document): HTMLElement =>
  within.querySelector(selector) as HTMLElement;

/** Leaves unchanged text alone, so that the reader's selection survives. */
function setText(element: Element, text = ''): void {
  if (element.textContent !== text) element.textContent = text;
}

/** Gives the parent one visible child for each item, reusing the children that it has. */
function showEach<T>(
  parent: Element,
  items: readonly T[],
  add: () => void,
  show: (child: Element, item: T) => void,
): void {
  while (parent.children.length < items.length) add();
  for (const [index, child] of [...parent.children].entries()) {
    if (!child.toggleAttribute('hidden', index >= items.length)) show(child, items[index] as T);
  }
}

function addProblem(): void {
  const item = find('#problems').appendChild(document.createElement('li'));
  item.append(document.createElement('strong'), ' ', document.createElement('span'));
}

function showProblem(item: Element, { level, subject, text }: Problem): void {
  item.className = level;
  setText(find('strong', item), subject);
  setText(find('span', item), text);
}

function addDisplay(): void {
  const { content } = find('template') as HTMLTemplateElement;
  const section = find('#displays').appendChild(document.importNode(find('section', content), true));
  for (const figure of section.querySelectorAll('figure')) {
    plots.set(figure, drawPlot(figure, { ...AXES, series: [{ label: '', style: 'dots' }], data: [[], []] }));
  }
}

function showPoints(figure: Element, key: string, points: readonly Point[], nowS: number): void {
  const firstS = points[0]?.[0] ?? Infinity;
  const older = (histories.get(key) ?? []).filter(([timeS]) => timeS < firstS);
  const shown = [...older, ...points].filter(([timeS]) => timeS > nowS - WINDOW_S && timeS < nowS);
  histories.set(key, shown);
  // An empty point at each end holds the time axis still.
  const timesS = [-WINDOW_S, ...shown.map(([timeS]) => timeS - nowS), 0];
  plots.get(figure)?.setData([timesS, [null, ...shown.map(([, valueUs]) => valueUs), null]]);
}

function showDisplay(section: Element, display: DisplayView, nowS: number): void {
  setText(find('.name', section), display.name);
  const [badge, level] = display.badge;
  setText(find('.badge', section), badge);
  find('.badge', section).className = `badge ${level}`;
  setText(find('.about', section), display.about);
  for (const [index, tile] of section.querySelectorAll('.tiles > div').entries()) {
    setText(find('span', tile), display.tiles[index]?.[0]);
    setText(find('small', tile), display.tiles[index]?.[1]);
  }
  for (const [index, figure] of section.querySelectorAll('figure').entries()) {
    showPoints(figure, `${display.name} ${index}`, display.plots[index] ?? [], nowS);
  }
}

function show({ summary, uptimeS, problems, displays, clientsNote, clients }: PageView): void {
  const restarted = uptimeS < lastUptimeS;
  if (restarted) histories.clear();
  lastUptimeS = uptimeS;
  setText(find('#summary'), summary);
  find('#problems').hidden = problems.length === 0;
  find('#all-well').hidden = problems.length > 0;
  showEach(find('#problems'), problems, addProblem, showProblem);
  showEach(find('#displays'), displays, addDisplay, (section, view) => showDisplay(section, view, uptimeS));
  setText(find('#clients-note'), clientsNote);
  find('#clients').hidden = clients.length === 0;
  const rows = find('#clients tbody');
  const addTo = (parent: Element, tag: string) => () => parent.append(document.createElement(tag));
  showEach(rows, clients, addTo(rows, 'tr'), (row, cells) => showEach(row, cells, addTo(row, 'td'), setText));
}

async function poll(): Promise<void> {
  const view: PageView | undefined = await fetch('page.json', { signal: AbortSignal.timeout(TIMEOUT_MS) })
    .then((response) => (response.ok ? response.json() : undefined))
    .catch(() => undefined);
  find('#away').hidden = view !== undefined;
  // A hidden tab gets no animation frames, so it stops polling.
  setTimeout(() => requestAnimationFrame(poll), POLL_MS);
  if (view !== undefined) show(view);
}

void poll();
