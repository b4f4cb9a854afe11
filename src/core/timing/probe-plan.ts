// Once the model has a lock, it is kept true by probes: single vblanks, taken now and then.
import { MS, US } from '../../base/units.js';
import type { VsyncPredictor } from './vsync-predictor.js';

/** A mode switch that nobody announces must show within a second. */
export const PROBE_INTERVAL_NS = 500 * MS;
/** Probe sooner if the model's own error would pass this, which keeps p99 under 100 us. */
const MAX_UNCERTAINTY_NS = 30 * US;
/** The request is made this long before the interrupt that it is after, so that the interrupt is on only briefly. */
const MAX_HEAD_START_NS = 2 * MS;

/**
 * When to ask for the next vblank. A time in the past means at once.
 *
 * Even probes could be fooled: 30 periods of 60 Hz are also 25 of 50 Hz, and a panel that takes as long to wake as our
 * head start seems never to have slept. So every other probe comes a period sooner, and with half the head start.
 */
export function nextProbeNs(
  predictor: VsyncPredictor,
  lastSampleNs: number,
  blankingNs: number,
  probeCount: number,
): number {
  const { anchorNs, periodNs } = predictor;
  if (predictor.state !== 'locked' || anchorNs === undefined) return 0;
  // A noisy display is not worth predicting much better than it keeps time.
  const limitNs = Math.max(MAX_UNCERTAINTY_NS, predictor.jitterNs);
  let intervalNs = PROBE_INTERVAL_NS;
  while (intervalNs > periodNs && predictor.uncertaintyNs(lastSampleNs + intervalNs) > limitNs)
    intervalNs /= 2;
  const odd = probeCount % 2;
  const aimNs = lastSampleNs + Math.max(intervalNs - odd * periodNs, periodNs);
  const vsyncNs = anchorNs + Math.round((aimNs - anchorNs) / periodNs) * periodNs;
  // The interrupt comes at the start of blanking, and the vsync is its end.
  return vsyncNs - blankingNs - Math.min(MAX_HEAD_START_NS, periodNs / 2) / (1 + odd);
}
