import { checkClock, createModel } from '../traces/each-display.js';
import { quote, type Sample } from '../traces/formats/format.js';
import { type SeriesModel, WARM_UP_SAMPLES } from '../traces/series-model.js';
import type { TraceReader } from '../traces/trace-reader.js';

/** Several minutes of Android's counters, which is longer than its traces are. */
const MAX_HELD_SAMPLES = 100_000;

/** Android's predicted vsyncs count only in a file that has no others, so they are held back until that is known. */
async function* preferMeasured(batches: AsyncIterable<Sample[]>): AsyncGenerator<Sample[]> {
  let held: Sample[] = [];
  let hasMeasured = false;
  for await (const samples of batches) {
    const measured = samples.filter(({ kind }) => kind !== 'predicted');
    hasMeasured ||= measured.length > 0;
    held = hasMeasured ? [] : held.concat(samples);
    yield held.length > MAX_HELD_SAMPLES ? held.splice(0) : measured;
  }
  yield held;
}

function predictionLine(model: SeriesModel, sample: Sample, vsyncsAhead: number): string {
  const { anchorNs = model.timeNs, periodNs } = model.predictor;
  const predictedNs = model.originNs + BigInt(Math.round(anchorNs + vsyncsAhead * periodNs));
  return `${sample.timeNs} ${predictedNs}\n`;
}

/** Yields `SAMPLE_NS PREDICTED_NS` lines. Each prediction rests on its sample and those before it alone. */
export async function* predict(reader: TraceReader, vsyncsAhead: number): AsyncGenerator<string> {
  let firstSamples: [Sample, ...Sample[]] | undefined;
  let model: SeriesModel | undefined;
  for await (const samples of preferMeasured(reader.batches())) {
    let text = '';
    for (const sample of samples) {
      const display = firstSamples?.[0].display ?? sample.display;
      if (sample.display !== display) {
        throw reader.failure(
          `it has several displays, such as ${quote(display)} and ${quote(sample.display)}; choose one with --display`,
        );
      }
      if (model && firstSamples?.length === WARM_UP_SAMPLES) {
        checkClock(reader, model);
        model.add(sample);
      } else {
        // A guess at the nominal period must not look ahead, so it is made anew with each of the first samples.
        firstSamples = firstSamples ? [...firstSamples, sample] : [sample];
        model = createModel(reader, firstSamples);
        for (const earlier of firstSamples) model.add(earlier);
      }
      text += predictionLine(model, sample, vsyncsAhead);
    }
    yield text;
  }
  if (model) checkClock(reader, model);
}
