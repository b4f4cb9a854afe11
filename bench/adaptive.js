import { AdaptiveWorkDuration } from '../dist/core/frames/adaptive-work-duration.js';
import { simulateWorkload } from '../test/support/adaptive-workload.js';
import { printTarget } from './support/measure.js';

/** Simulated: one frame in 300 takes 8 to 15 ms. */
export function adaptive() {
  const { savedMs, missed } = simulateWorkload(new AdaptiveWorkDuration(), 1, 1 / 300, [8, 15]);
  printTarget('ms saved from wake-up to present', savedMs, '>=', 10);
  printTarget('% of frames missed', 100 * missed, '<=', 1);
}
