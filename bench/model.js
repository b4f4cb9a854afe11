// What a sample costs the model, early and late in a long run.
import { getHeapStatistics } from 'node:v8';
import { VsyncPredictor } from '../dist/core/timing/vsync-predictor.js';
import { tuneV8 } from '../dist/daemon/v8-tuning.js';
import { seededRandom } from '../test/support/random.js';
import { median, printRow } from './support/measure.js';

const SAMPLES = 200_000;
const BATCH = 100;

export function model() {
  tuneV8();
  const { gaussian } = seededRandom(1);
  const predictor = new VsyncPredictor(1e9 / 60);
  const jitterNs = Float64Array.from({ length: SAMPLES }, () => 20_000 * gaussian());
  let sequence = 0;
  const feed = (count) => {
    for (let i = 0; i < count; i++, sequence++)
      predictor.addSample(1e12 + (sequence * 1e9) / 60 + jitterNs[sequence % SAMPLES], sequence);
  };
  const costUs = () => {
    const startMs = performance.now();
    feed(SAMPLES);
    return (1000 * (performance.now() - startMs)) / SAMPLES;
  };
  const costs = Array.from({ length: 10 }, costUs);
  printRow('us a sample', costs[1]);
  printRow('after 2 million samples / before', costs.at(-1) / costs[1]);
  const bytes = Array.from({ length: 21 }, () => {
    const before = getHeapStatistics().used_heap_size;
    feed(BATCH);
    return (getHeapStatistics().used_heap_size - before) / BATCH;
  });
  printRow('heap bytes a sample', median(bytes));
}
