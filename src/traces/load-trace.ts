import { observeEachDisplay, type SeriesObserver } from './each-display.js';
import { printable } from './formats/format.js';
import { doubtRate } from './plausible-rate.js';
import type { SeriesModel } from './series-model.js';
import { type ReadOptions, TraceReader } from './trace-reader.js';

/** One display's vsyncs. Both arrays start at 0, rise strictly and have at least two entries. */
export interface DisplayTrace {
  readonly name: string;
  /** At the start of the trace: what the file says, else a guess from its first samples. */
  readonly nominalPeriodNs: number;
  /** At the start of the trace, if it is a recording of a display that has one. */
  readonly blankingNs?: number | undefined;
  readonly timesNs: Float64Array;
  /** Inferred from the model's period where the file has none. */
  readonly sequences: Float64Array;
}

class Collector implements SeriesObserver {
  private readonly nominalPeriodNs: number;
  private readonly blankingNs: number | undefined;
  private readonly timesNs = [0];
  private readonly sequences = [0];

  constructor(
    private readonly name: string,
    readonly model: SeriesModel,
  ) {
    this.nominalPeriodNs = model.predictor.periodNs;
    this.blankingNs = model.newest.blankingNs;
  }

  observe(): void {
    const { timeNs, sequence } = this.model;
    if (timeNs === this.timesNs.at(-1)) return;
    this.timesNs.push(timeNs);
    this.sequences.push(sequence);
  }

  /** Says why it cannot be a display, if it cannot. */
  doubt(): string | undefined {
    const doubt = doubtRate(this.nominalPeriodNs, this.model);
    return doubt && `${printable(this.name)}: ${doubt}`;
  }

  toTrace(): DisplayTrace {
    return {
      name: this.name,
      nominalPeriodNs: this.nominalPeriodNs,
      blankingNs: this.blankingNs,
      timesNs: Float64Array.from(this.timesNs),
      sequences: Float64Array.from(this.sequences),
    };
  }
}

/** Reads a whole file, in any format that `analyze` knows, into memory. */
export async function loadTrace(
  path: string,
  options: ReadOptions = {},
  warn?: (warning: string) => void,
): Promise<DisplayTrace[]> {
  const reader = TraceReader.open(path, options);
  const all = await observeEachDisplay(reader, (name, model) => new Collector(name, model));
  const doubts = all.flatMap((collector) => collector.doubt() ?? []);
  const plausible = all.filter((collector) => collector.doubt() === undefined);
  if (plausible.length === 0) throw reader.failure(doubts.join('; '));
  for (const warning of [...reader.warnings, ...doubts.map((doubt) => `left out ${doubt}`)]) warn?.(warning);
  // Android's predicted vsyncs are no further displays, but the measured one again.
  const measured = plausible.filter(({ model }) => model.kind !== 'predicted');
  return (measured.length > 0 ? measured : plausible).map((collector) => collector.toTrace());
}
