// The connections of a status, on their way from the timing thread to the main thread. Making them into objects and
// text is the costly part of a status, so the timing thread only copies their values.
import { JANK_CAUSES } from '../core/frames/jank.js';
import type { Client } from '../core/scheduler/client.js';
import { decimal } from './decimal.js';
import type { ConnectionStatus, FrameCounts } from './status.js';

/** Room for the numbers of one connection. */
const MAX_NUMBERS = 16 + JANK_CAUSES.length;

export interface ConnectionRows {
  readonly numbers: Float64Array;
  /** JSON, with one list for each connection. */
  readonly words: string;
}

/** A status or a snapshot whose connections are still rows. */
export type WithRows<Whole> = Omit<Whole, 'connections'> & { readonly connections: ConnectionRows };

type Words = [
  name: string,
  transport: ConnectionStatus['transport'],
  source: ConnectionStatus['source'],
  display: string,
  request: ConnectionStatus['request'],
  vote: ConnectionStatus['vote'],
];

/** `fromRows` reads the numbers in the order in which this writes them. */
export function toRows(clients: readonly Client[], nowNs: number): ConnectionRows {
  const numbers = new Float64Array(clients.length * MAX_NUMBERS);
  const words = clients.map((client, row): Words => {
    const { connection, display, peer, frames } = client;
    const { callback, durations } = connection;
    let at = row * MAX_NUMBERS;
    numbers[at++] = client.id;
    numbers[at++] = peer.pid;
    numbers[at++] = peer.uid;
    numbers[at++] = connection.rate;
    numbers[at++] = Math.round(connection.vsyncsPerFrame * display.schedule.grid.periodNs);
    numbers[at++] = durations.workDurationNs;
    numbers[at++] = durations.readyDurationNs;
    numbers[at++] = Number(client.durations.adaptive === true);
    numbers[at++] = display.schedule.dispatch.isArmed(callback) ? callback.wakeUpNs : Number.NaN;
    numbers[at++] = connection.sentCount;
    numbers[at++] = connection.droppedCount;
    numbers[at++] = Number(!connection.paused);
    if (frames !== undefined) {
      numbers[at++] = frames.fps(nowNs);
      numbers[at++] = frames.frames;
      numbers[at++] = frames.jankyFrames;
      for (const cause of JANK_CAUSES) numbers[at++] = frames.byCause[cause];
    }
    return [
      client.name,
      client.transport,
      connection.source,
      display.name,
      connection.request,
      client.layer.vote ?? null,
    ];
  });
  return { numbers, words: JSON.stringify(words) };
}

export function withConnections<Rest extends { connections: ConnectionRows }>(
  whole: Rest,
): Omit<Rest, 'connections'> & { connections: ConnectionStatus[] } {
  return { ...whole, connections: fromRows(whole.connections) };
}

function fromRows({ numbers, words }: ConnectionRows): ConnectionStatus[] {
  return (JSON.parse(words) as Words[]).map(([name, transport, source, display, request, vote], row) => {
    let at = row * MAX_NUMBERS;
    const next = (): number => numbers[at++] as number;
    const timeOrNull = (timeNs: number): string | null => (Number.isNaN(timeNs) ? null : decimal(timeNs));
    return {
      id: next(),
      name,
      pid: next(),
      uid: next(),
      transport,
      source,
      display,
      request,
      rate: next(),
      frameIntervalNs: next(),
      workDurationNs: next(),
      readyDurationNs: next(),
      adaptive: next() === 1,
      wakeUpNs: timeOrNull(next()),
      eventsSent: next(),
      eventsDropped: next(),
      reading: next() === 1,
      vote,
      frames: readFrames(next),
    };
  });
}

function readFrames(next: () => number): FrameCounts | null {
  const [fps, total, janky] = [next(), next(), next()];
  const causes = JANK_CAUSES.map((cause) => [cause, next()] as const).filter(([, count]) => count > 0);
  return total === 0 ? null : { fps, total, janky, byCause: Object.fromEntries(causes) };
}
