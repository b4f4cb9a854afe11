import type { HistogramSnapshot, RecentValues } from '../base/histogram.js';
import type { ConnectionStatus, DisplayStatus, FrameCounts, Status } from './status.js';

export interface DisplaySnapshot extends DisplayStatus {
  readonly predictionError: HistogramSnapshot;
  readonly wakeUpLateness: HistogramSnapshot;
  /** Only in a detailed snapshot. */
  readonly recent?: { readonly predictionError: RecentValues; readonly wakeUpLateness: RecentValues };
}

/** What the timing thread tells the main thread. Any local user can read it over HTTP, so it names no uid or pid. */
export interface Snapshot extends Omit<Status, 'displays' | 'connections'> {
  readonly displays: readonly DisplaySnapshot[];
  /** The first page of them, and only in a detailed snapshot. */
  readonly connections: readonly Omit<ConnectionStatus, 'uid' | 'pid'>[];
  readonly framesByName: readonly (FrameCounts & { readonly name: string })[];
  readonly refusals: number;
}
