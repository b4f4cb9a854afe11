import { quote, type Sample } from '../traces/formats/format.js';
import { SeriesModel, WARM_UP_SAMPLES } from '../traces/series-model.js';
import type { TraceReader } from '../traces/trace-reader.js';

function predictionLine(model: SeriesModel, sample: Sample, vsyncsAhead: number): string {
  const { anchorNs = model.timeNs, periodNs } = model.predictor;
  const predictedNs = model.originNs + BigInt(Math.round(anchorNs + vsyncsAhead * periodNs));
  return `${sample.timeNs} ${predictedNs}\n`;
}

/** Yields `SAMPLE_NS PREDICTED_NS` lines. Each prediction rests on its sample and those before it alone. */
export async function* predict(
  reader: TraceReader,
  vsyncsAhead: number,
  hz: number | undefined,
): AsyncGenerator<string> {
  let firstSamples: [Sample, ...Sample[]] | undefined;
  let model: SeriesModel | undefined;
  for await (const samples of reader.batches()) {
    let text = '';
    for (const sample of samples) {
      const display = firstSamples?.[0].display ?? sample.display;
      if (sample.display !== display) {
        throw reader.failure(
          `it has several displays, such as ${quote(display)} and ${quote(sample.display)}; choose one with --display`,
        );
      }
      if (model && firstSamples?.length === WARM_UP_SAMPLES) {
        model.add(sample);
      } else {
        // A guess at the nominal period must not look ahead, so it is made anew with each of the first samples.
        firstSamples = firstSamples ? [...firstSamples, sample] : [sample];
        model = new SeriesModel(firstSamples, hz);
        for (const earlier of firstSamples) model.add(earlier);
      }
      text += predictionLine(model, sample, vsyncsAhead);
    }
    yield text;
  }
}
