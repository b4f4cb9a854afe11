// Turns a snapshot into the text and points of the live page, so that its script only has to place them.

import type { RecentValues } from '../base/histogram.js';
import { printable } from '../base/printable.js';
import { MS, SECOND, US } from '../base/units.js';
import { screenText } from '../display/screen/screen-text.js';
import type { DisplaySnapshot, Snapshot } from '../protocol/snapshot.js';
import type { ScreenStatus } from '../protocol/status.js';
import type { DisplayView, PageView, Point } from './page-data.js';
import { ProblemFinder } from './problems.js';

type Connection = Snapshot['connections'][number];
type Tile = readonly [value: string, note: string];

const NOTHING = '–';
/** Not toLocaleString, whose tables would stay in the daemon's memory. */
const count = (value: number): string => String(value).replace(/\B(?=(\d{3})+$)/g, ',');
const inMs = (ns: number): string => (ns / MS).toFixed(1);
const us = (ns: number): string => `${(ns / US).toFixed(1)} µs`;

// biome-ignore format: one tile a line
export const TILES: Readonly<Record<string, (display: DisplaySnapshot, snapshot: Snapshot) => Tile>> = {
  Screen: screenTile,
  'Refresh rate': (d) => [`${d.refreshHz.toFixed(4)} Hz`, `the mode says ${(SECOND / d.mode.periodNs).toFixed(3)} Hz`],
  Jitter: (d) => [us(d.jitterNs), `the next vsync is known to ${us(d.uncertaintyNs)}`],
  'Vblanks measured': ({ counters }) => [count(counters.samplesTaken), `${count(counters.samplesRejected)} rejected, ${count(counters.stalls)} stalls`],
  'Events sent': eventsTile,
};

export const COLUMNS: Readonly<Record<string, (client: Connection) => string>> = {
  Name: ({ name }) => printable(name),
  Display: ({ display }) => printable(display),
  Source: ({ source, transport }) => `${source}, ${transport}`,
  'Asks for': describeRequest,
  'Work + ready': ({ workDurationNs, readyDurationNs }) =>
    `${inMs(workDurationNs)} + ${inMs(readyDurationNs)} ms`,
  Events: ({ transport, eventsSent }) => (transport === 'direct' ? 'not needed' : count(eventsSent)),
  Dropped: ({ transport, eventsDropped }) => (transport === 'direct' ? NOTHING : count(eventsDropped)),
  'Frames/s': ({ frames }) => frames?.fps.toFixed(1) ?? NOTHING,
  Janky: ({ frames }) => (frames === null ? NOTHING : `${count(frames.janky)} of ${count(frames.total)}`),
};

const problemFinder = new ProblemFinder();

function screenOf({ name }: DisplaySnapshot, { screens }: Snapshot): ScreenStatus | undefined {
  return screens?.find((screen) => screen.name === name);
}

function screenTile(display: DisplaySnapshot, snapshot: Snapshot): Tile {
  const screen = screenOf(display, snapshot);
  return screen ? screenText(screen) : [NOTHING, 'this display has no physical screen'];
}

function eventsTile({ name, counters }: DisplaySnapshot, { connections }: Snapshot): Tile {
  const clients = connections.filter(({ display }) => display === name);
  return clients.length > 0 && clients.every(({ transport }) => transport === 'direct')
    ? ['not needed', 'its clients time themselves']
    : [count(counters.eventsSent), `${count(counters.eventsDropped)} dropped`];
}

function describeRequest({ transport, request, rate }: Connection): string {
  if (transport === 'direct') return 'its own timer';
  if (request === 'periodic') return rate === 1 ? 'every vsync' : `1 in ${count(rate)} vsyncs`;
  return request === 'none' ? 'nothing' : 'one at a time';
}

export function pageView(snapshot: Snapshot): PageView {
  const { version, realtimePriority, uptimeNs, connections } = snapshot;
  const priority = realtimePriority > 0 ? `real-time priority ${realtimePriority}` : 'no real-time priority';
  const total = Object.values(snapshot.connectionCounts).reduce((sum, each) => sum + each, 0);
  return {
    summary: `Version ${version}, ${priority}`,
    uptimeS: uptimeNs / SECOND,
    problems: problemFinder.find(snapshot),
    displays: snapshot.displays.map((display) => displayView(display, snapshot)),
    clientsNote: `${count(total)} connected${snapshot.moreConnections ? `; the first ${connections.length} are shown` : ''}`,
    clients: connections.map((client) => Object.values(COLUMNS).map((cell) => cell(client))),
  };
}

function displayView(display: DisplaySnapshot, snapshot: Snapshot): DisplayView {
  const { name, source, reason, pacesetter, recent } = display;
  const startedNs = Number(snapshot.nowNs) - snapshot.uptimeNs;
  const series = recent === undefined ? [] : [recent.predictionError, recent.wakeUpLateness];
  return {
    name,
    badge: badge(display, screenOf(display, snapshot)),
    about: printable(
      `${pacesetter ? 'Pacesetter: clients follow it by default. ' : ''}Source: ${source} (${reason})`,
    ),
    tiles: Object.values(TILES).map((tile) => tile(display, snapshot)),
    plots: series.map((values) => points(values, startedNs)),
  };
}

function badge({ state, fallback }: DisplaySnapshot, screen: ScreenStatus | undefined): DisplayView['badge'] {
  if (state === 'stalled') return [state, 'fault'];
  if (screen?.state === 'frozen') return [screen.state, 'fault'];
  if (screen?.state === 'dark') return [screen.state, 'note'];
  if (fallback) return ['fallback timer', 'fault'];
  return [state, state === 'locked' ? 'good' : 'note'];
}

function points({ timesNs, valuesNs }: RecentValues, startedNs: number): Point[] {
  const toMicro = (ns: number): number => Math.round(ns / US);
  return timesNs
    .map((timeNs, i): Point => [toMicro(timeNs - startedNs) / 1e6, Math.round(valuesNs[i] as number) / US])
    .sort(([a], [b]) => a - b);
}
