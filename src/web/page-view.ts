// Turns a snapshot into the text and points of the live page, so that its script only has to place them.

import type { RecentValues } from '../base/histogram.js';
import { printable } from '../base/printable.js';
import { MS, SECOND, US } from '../base/units.js';
import type { DisplaySnapshot, Snapshot } from '../protocol/snapshot.js';
import type { DisplayView, PageView, Point } from './page-data.js';

type Connection = Snapshot['connections'][number];

const NOTHING = '–';
/** Not toLocaleString, whose tables would stay in the daemon's memory. */
const count = (value: number): string => String(value).replace(/\B(?=(\d{3})+$)/g, ',');
const ms = (ns: number): string => `${(ns / MS).toFixed(1)} ms`;
const us = (ns: number): string => `${(ns / US).toFixed(1)} µs`;

// biome-ignore format: one tile a line
export const TILES: Readonly<Record<string, (display: DisplaySnapshot) => readonly [string, string]>> = {
  'Refresh rate': (d) => [`${d.refreshHz.toFixed(4)} Hz`, `the mode says ${(SECOND / d.mode.periodNs).toFixed(3)} Hz`],
  Jitter: (d) => [us(d.jitterNs), `the next vsync is known to ${us(d.uncertaintyNs)}`],
  'Vblanks measured': ({ counters }) => [count(counters.samplesTaken), `${count(counters.samplesRejected)} rejected, ${count(counters.stalls)} stalls`],
  'Events sent': ({ counters }) => [count(counters.eventsSent), `${count(counters.eventsDropped)} dropped`],
};

export const COLUMNS: Readonly<Record<string, (client: Connection) => string>> = {
  Name: ({ name }) => printable(name),
  Display: ({ display }) => display,
  Source: ({ source, transport }) => `${source}, ${transport}`,
  'Asks for': describeRequest,
  'Work + ready': ({ workDurationNs, readyDurationNs }) => `${ms(workDurationNs)} + ${ms(readyDurationNs)}`,
  Events: ({ eventsSent }) => count(eventsSent),
  Dropped: ({ eventsDropped }) => count(eventsDropped),
  'Frames/s': ({ frames }) => frames?.fps.toFixed(1) ?? NOTHING,
  Janky: ({ frames }) => (frames === null ? NOTHING : `${count(frames.janky)} of ${count(frames.total)}`),
};

function describeRequest({ transport, request, rate }: Connection): string {
  if (transport === 'direct') return 'its own timer';
  if (request === 'periodic') return rate === 1 ? 'every vsync' : `1 in ${count(rate)} vsyncs`;
  return request === 'none' ? 'nothing' : 'one at a time';
}

export function pageView(snapshot: Snapshot): PageView {
  const { version, realtimePriority, uptimeNs, connections } = snapshot;
  const priority = realtimePriority > 0 ? `real-time priority ${realtimePriority}` : 'no real-time priority';
  const startedNs = Number(snapshot.nowNs) - uptimeNs;
  const total = Object.values(snapshot.connectionCounts).reduce((sum, each) => sum + each, 0);
  const noDisplay =
    snapshot.displays.length === 0 ? '. No display is connected, so vsyncs are synthetic' : '';
  return {
    summary: `Version ${version}, ${priority}${noDisplay}`,
    uptimeS: uptimeNs / SECOND,
    displays: snapshot.displays.map((display) => displayView(display, startedNs)),
    clientsNote: `${count(total)} connected${snapshot.moreConnections ? `; the first ${connections.length} are shown` : ''}`,
    clients: connections.map((client) => Object.values(COLUMNS).map((cell) => cell(client))),
  };
}

function displayView(display: DisplaySnapshot, startedNs: number): DisplayView {
  const { name, state, source, reason, pacesetter, recent } = display;
  const series = recent === undefined ? [] : [recent.predictionError, recent.wakeUpLateness];
  return {
    name,
    state,
    about: printable(`${pacesetter ? 'Pacesetter. ' : ''}Source: ${source} (${reason})`),
    tiles: Object.values(TILES).map((tile) => tile(display)),
    plots: series.map((values) => points(values, startedNs)),
  };
}

function points({ timesNs, valuesNs }: RecentValues, startedNs: number): Point[] {
  const toMicro = (ns: number): number => Math.round(ns / US);
  return timesNs
    .map((timeNs, i): Point => [toMicro(timeNs - startedNs) / 1e6, Math.round(valuesNs[i] as number) / US])
    .sort(([a], [b]) => a - b);
}
