/** Runs in the browser, after plot-script.ts. It asks for a `PageView` once a second, and sets nothing but text. */
export const PAGE_SCRIPT = `
const POLL_MS = 1000;
const PATIENCE_MS = 3000;
const WINDOW_S = 30;

const find = (selector, within = document) => within.querySelector(selector);
/** The daemon keeps only a few seconds of points, so the rest of the window is kept here. */
const histories = new Map();
let lastUptimeS = 0;

/** Leaves text that is the same alone, so that it can be selected. */
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Gives the parent one child for each item, reusing those that it has. */
function showEach(parent, items, addChild, show) {
  while (parent.children.length < items.length) addChild();
  [...parent.children].forEach((child, index) => {
    child.hidden = index >= items.length;
    if (!child.hidden) show(child, items[index]);
  });
}

function addDisplay() {
  const section = find('template').content.firstElementChild.cloneNode(true);
  section.querySelectorAll('figure').forEach((figure) => (figure.id += '-' + find('#displays').children.length));
  drawPlots(find('#displays').appendChild(section));
}

function showPoints(figure, key, points, nowS) {
  const firstS = points[0]?.[0] ?? Infinity;
  const older = (histories.get(key) ?? []).filter(([timeS]) => timeS < firstS);
  const shown = [...older, ...points].filter(([timeS]) => timeS > nowS - WINDOW_S && timeS < nowS);
  histories.set(key, shown);
  // An empty point at each end holds the time axis still.
  const timesS = [-WINDOW_S, ...shown.map(([timeS]) => timeS - nowS), 0];
  updatePlot(figure.id, [timesS, [null, ...shown.map(([, valueUs]) => valueUs), null]]);
}

function showDisplay(section, { name, state, about, tiles, plots }, nowS) {
  setText(find('.name', section), name);
  setText(find('.badge', section), state);
  find('.badge', section).classList.toggle('locked', state === 'locked');
  setText(find('.about', section), about);
  section.querySelectorAll('.tiles > div').forEach((tile, index) => {
    setText(find('span', tile), tiles[index][0]);
    setText(find('small', tile), tiles[index][1]);
  });
  section.querySelectorAll('figure').forEach((figure, index) => showPoints(figure, name + ' ' + index, plots[index], nowS));
}

function show({ summary, uptimeS, displays, clientsNote, clients }) {
  const restarted = uptimeS < lastUptimeS;
  if (restarted) histories.clear();
  lastUptimeS = uptimeS;
  setText(find('#summary'), summary);
  showEach(find('#displays'), displays, addDisplay, (section, display) => showDisplay(section, display, uptimeS));
  setText(find('#clients-note'), clientsNote);
  find('#clients').hidden = clients.length === 0;
  const rows = find('#clients tbody');
  showEach(rows, clients, () => rows.insertRow(), (row, cells) => showEach(row, cells, () => row.insertCell(), setText));
}

async function ask() {
  const response = await fetch('page.json', { signal: AbortSignal.timeout(PATIENCE_MS) });
  return response.ok ? response.json() : undefined;
}

async function poll() {
  const view = await ask().catch(() => undefined);
  find('#away').hidden = view !== undefined;
  // A hidden tab gets no animation frames, so it leaves the daemon in peace.
  setTimeout(() => requestAnimationFrame(poll), POLL_MS);
  if (view !== undefined) show(view);
}

poll();
`;
