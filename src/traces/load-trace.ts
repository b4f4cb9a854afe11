import { observeEachDisplay, type SeriesObserver } from './each-display.js';
import type { SeriesModel } from './series-model.js';
import { TraceReader } from './trace-reader.js';

/** One display's vsyncs. Both arrays start at 0, rise strictly and have at least two entries. */
export interface DisplayTrace {
  readonly name: string;
  /** At the start of the trace: what the file says, else a guess from its first samples. */
  readonly nominalPeriodNs: number;
  readonly timesNs: Float64Array;
  /** Inferred from the model's period where the file has none. */
  readonly sequences: Float64Array;
}

class Collector implements SeriesObserver {
  private readonly nominalPeriodNs: number;
  private readonly timesNs = [0];
  private readonly sequences = [0];

  constructor(
    private readonly name: string,
    private readonly model: SeriesModel,
  ) {
    this.nominalPeriodNs = model.predictor.periodNs;
  }

  observe(): void {
    const { timeNs, countedVsyncs, predictor } = this.model;
    const intervalNs = timeNs - (this.timesNs.at(-1) ?? 0);
    if (intervalNs === 0) return;
    const vsyncs = countedVsyncs ?? Math.max(1, Math.round(intervalNs / predictor.periodNs));
    this.timesNs.push(timeNs);
    this.sequences.push((this.sequences.at(-1) ?? 0) + vsyncs);
  }

  toTrace(): DisplayTrace {
    return {
      name: this.name,
      nominalPeriodNs: this.nominalPeriodNs,
      timesNs: Float64Array.from(this.timesNs),
      sequences: Float64Array.from(this.sequences),
    };
  }
}

/** Reads a whole file, in any format that `analyze` knows, into memory. */
export async function loadTrace(path: string): Promise<DisplayTrace[]> {
  const reader = TraceReader.open(path);
  const collectors = await observeEachDisplay(reader, undefined, (name, model) => new Collector(name, model));
  return collectors.map((collector) => collector.toTrace());
}
