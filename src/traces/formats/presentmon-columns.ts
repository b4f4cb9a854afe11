// Which columns of a PresentMon table say when each frame was displayed. Every version names them differently.
import { US } from '../../base/units.js';
import type { Header } from './cells.js';
import { parseTimeNs, type TimeUnit } from './decimal.js';
import type { ReadHints } from './format.js';

/** A clock is right if its steps are this close to the intervals that the file itself gives. */
const AGREEMENT_NS = 20 * US;

/** Version 1 and the default of 2.3.1 count from the call to Present(); version 2 from the start of the frame. */
const SCHEMES = [
  {
    clocks: ['TimeInSeconds', 'TimeInMs', 'TimeInQPC', 'QPCTime'],
    latency: 'MsUntilDisplayed',
    displayInterval: 'MsBetweenDisplayChange',
    presentInterval: 'MsBetweenPresents',
    intervalSide: 'before',
  },
  {
    clocks: [
      'CPUStartTime',
      'CPUStartTimeInMs',
      'CPUStartTimeInSeconds',
      'CPUStartQPC',
      'CPUStartQPCTime',
      'CPUStartQPCTimeInMs',
    ],
    latency: 'DisplayLatency',
    displayInterval: 'DisplayedTime',
    presentInterval: 'FrameTime',
    intervalSide: 'after',
  },
] as const;

type Scheme = (typeof SCHEMES)[number];
export type Row = readonly string[];

/** Indexes of columns, or -1. A frame's time is its clock plus its latency; without a clock, the intervals are added up. */
export interface FrameColumns {
  readonly kind: 'displayed' | 'presented';
  readonly clock: number;
  readonly unit: TimeUnit;
  readonly latency: number;
  readonly interval: number;
  /** Whether a row's interval is the one that leads up to its frame, or the one that follows it. */
  readonly intervalSide: Scheme['intervalSide'];
}

/** A frame that was never displayed has 0 or NA for its latency and its interval. */
export function millisecondsIn(row: Row, index: number): bigint {
  return parseTimeNs(row[index] ?? '', 'ms') ?? 0n;
}

export function clockTimeNs(row: Row, { clock, unit, latency }: FrameColumns): bigint | undefined {
  const timeNs = parseTimeNs(row[clock] ?? '', unit);
  return timeNs === undefined ? undefined : timeNs + millisecondsIn(row, latency);
}

function namedUnit(clock: string): TimeUnit {
  if (/QPC$|^QPC.?Time$/i.test(clock)) return '100ns';
  return /Seconds$/i.test(clock) ? 's' : 'ms';
}

/** Whether the clock moves as the intervals say, in most of the rows of each swap chain. */
function agreesWithIntervals(columns: FrameColumns, chains: readonly Row[][]): boolean {
  const agreements = chains.flatMap((rows) => {
    const frames = rows.filter((row) => millisecondsIn(row, columns.interval) > 0n);
    return frames.slice(1).map((row, i) => {
      const previous = frames[i] as Row;
      const stepNs = (clockTimeNs(row, columns) ?? 0n) - (clockTimeNs(previous, columns) ?? 0n);
      const intervalNs = millisecondsIn(columns.intervalSide === 'before' ? row : previous, columns.interval);
      return Math.abs(Number(stepNs - intervalNs)) < AGREEMENT_NS;
    });
  });
  return agreements.filter(Boolean).length * 2 >= agreements.length;
}

/**
 * The name of a clock does not settle its unit: TimeInSeconds has held milliseconds, and a performance counter
 * ticks every 100 ns on most machines only. A clock may also be a date, or be rounded to 10 ms. So it is checked
 * against the intervals, and they are used in its place if it is right in no unit.
 */
function withCheckedClock(columns: FrameColumns, chains: readonly Row[][]): FrameColumns {
  const units: TimeUnit[] = [columns.unit, 's', 'ms'];
  const checked = units
    .map((unit) => ({ ...columns, unit }))
    .find((each) => agreesWithIntervals(each, chains));
  return checked ?? { ...columns, clock: -1 };
}

function columnsOf(
  scheme: Scheme,
  kind: FrameColumns['kind'],
  header: Header,
  hints: ReadHints,
): FrameColumns | undefined {
  const isDisplayed = kind === 'displayed';
  const wanted = hints.column === undefined ? undefined : header.indexOf(hints.column);
  const isAllowed = (index: number): boolean => index >= 0 && (wanted === undefined || wanted === index);
  const latency = isDisplayed && wanted === undefined ? header.indexOf(scheme.latency) : -1;
  const clocks = isDisplayed && latency < 0 ? [] : scheme.clocks;
  const clock = clocks.map((name) => header.indexOf(name)).find(isAllowed) ?? -1;
  const interval = header.indexOf(isDisplayed ? scheme.displayInterval : scheme.presentInterval);
  if (clock < 0 && !isAllowed(interval)) return undefined;
  const unit = hints.unit ?? namedUnit(header.names[clock] ?? '');
  return { kind, clock, unit, latency, interval, intervalSide: scheme.intervalSide };
}

/** Prefers the times of display to those of Present(). `chains` holds the first rows of each swap chain. */
export function chooseFrameColumns(
  header: Header,
  chains: readonly Row[][],
  hints: ReadHints,
): FrameColumns | undefined {
  const columns = (['displayed', 'presented'] as const)
    .flatMap((kind) => SCHEMES.map((scheme) => columnsOf(scheme, kind, header, hints)))
    .find((each) => each !== undefined);
  // Where dropped frames were left out of the file, the intervals between calls no longer add up.
  if (columns?.kind !== 'displayed' || columns.clock < 0 || hints.unit) return columns;
  return withCheckedClock(columns, chains);
}
