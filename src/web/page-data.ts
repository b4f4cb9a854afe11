// The JSON that the pages' scripts read. Node and the browser share these types, so this file imports nothing.

/** Rising x values, then each series' y values for them. A null is drawn as a gap. */
export type PlotData = readonly [readonly number[], ...(readonly (number | null)[])[]];

export interface PlotSpec {
  readonly xLabel: string;
  readonly xUnit: string;
  readonly yUnit: string;
  readonly series: readonly { readonly label: string; readonly style: 'line' | 'dots' }[];
  readonly data: PlotData;
}

/** Seconds since the daemon started, and microseconds. */
export type Point = readonly [timeS: number, valueUs: number];

export interface Problem {
  readonly level: 'fault' | 'note';
  /** The display or client, whose name starts the sentence. */
  readonly subject: string;
  readonly text: string;
}

export interface DisplayView {
  readonly name: string;
  /** The worst that can be said of it, in a word or two. */
  readonly badge: readonly [text: string, level: 'good' | Problem['level']];
  readonly about: string;
  /** In the order of `TILES`. */
  readonly tiles: readonly (readonly [value: string, note: string])[];
  /** Prediction error, then wake-up lateness. */
  readonly plots: readonly (readonly Point[])[];
}

/** Only the live page reads this, so it may change with any release. */
export interface PageView {
  readonly summary: string;
  readonly uptimeS: number;
  readonly problems: readonly Problem[];
  readonly displays: readonly DisplayView[];
  readonly clientsNote: string;
  /** In the order of `COLUMNS`. */
  readonly clients: readonly (readonly string[])[];
}
