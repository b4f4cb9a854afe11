import { MS } from '../base/units.js';
import type { SampleVerdict } from '../core/timing/vsync-predictor.js';
import type { Sample } from './formats/format.js';
import { SeriesModel, WARM_UP_SAMPLES } from './series-model.js';
import type { TraceReader } from './trace-reader.js';

/** Watches one display's model, and is called after each sample that the model was given. */
export interface SeriesObserver {
  observe(verdict: SampleVerdict): void;
}

export function createModel(reader: TraceReader, firstSamples: readonly [Sample, ...Sample[]]): SeriesModel {
  return new SeriesModel(firstSamples, reader.options.hz, reader.recognisedAs().rounding);
}

export function checkClock(reader: TraceReader, { isClockTooCoarse, tickNs }: SeriesModel): void {
  if (!isClockTooCoarse) return;
  throw reader.failure(
    `the clock is too coarse to tell the rate: the times are rounded to ${tickNs / MS} ms, which is near a frame or longer; save them with more digits, or choose another column with --column`,
  );
}

/** Runs a model over each display of a file. Returns their observers, in the order of the displays' names. */
export async function observeEachDisplay<Observer extends SeriesObserver>(
  reader: TraceReader,
  createObserver: (display: string, model: SeriesModel) => Observer,
): Promise<Observer[]> {
  const warmingUp = new Map<string, [Sample, ...Sample[]]>();
  const running = new Map<string, { model: SeriesModel; observer: Observer }>();

  function start(display: string, samples: [Sample, ...Sample[]]): void {
    const model = createModel(reader, samples);
    checkClock(reader, model);
    const observer = createObserver(display, model);
    for (const sample of samples) observer.observe(model.add(sample));
    warmingUp.delete(display);
    running.set(display, { model, observer });
  }

  for await (const samples of reader.batches()) {
    for (const sample of samples) {
      const series = running.get(sample.display);
      if (series) {
        series.observer.observe(series.model.add(sample));
        continue;
      }
      const held = warmingUp.get(sample.display);
      if (!held) warmingUp.set(sample.display, [sample]);
      else if (held.push(sample) === WARM_UP_SAMPLES) start(sample.display, held);
    }
  }
  for (const [display, samples] of warmingUp) start(display, samples);

  // A display with one sample has no rate, and is no reason to withhold the others.
  const measured = [...running].filter(([, { model }]) => model.timeNs > 0);
  if (measured.length === 0) throw reader.tooFewSamples();
  return measured
    .sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }))
    .map(([, { observer }]) => observer);
}
