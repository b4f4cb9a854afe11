// With hardware vsync off, the model is kept true by probes: one vblank each, now and then.
import { MS, SECOND, US } from '../../base/units.js';
import type { VsyncPredictor } from './vsync-predictor.js';

/** With clients, a mode switch that nobody announces must show within a second. */
const ATTENDED_INTERVAL_NS = 500 * MS;
/**
 * Without clients, often enough for a fresh rate in the metrics. It is also under the 5 s after which the kernel
 * stops an unused vblank interrupt, which some drivers restart at a new phase.
 */
const UNATTENDED_INTERVAL_NS = 4 * SECOND;
/** Probe sooner if the model's own error would pass this, which keeps p99 under 100 us. */
const UNCERTAINTY_LIMIT_NS = 30 * US;
/** A noisy display is not worth predicting much better than it keeps time. */
const UNCERTAINTY_LIMIT_PER_JITTER = 1;
/** The request is made this long before the vblank that it is after, so that the interrupt is on only briefly. */
const MAX_HEAD_START_NS = 2 * MS;

/** When to ask for the next vblank. A time in the past means at once. */
export function nextProbeNs(predictor: VsyncPredictor, lastSampleNs: number, attended: boolean): number {
  const { anchorNs, periodNs } = predictor;
  if (predictor.state !== 'locked' || anchorNs === undefined) {
    return attended ? lastSampleNs - periodNs : lastSampleNs + UNATTENDED_INTERVAL_NS;
  }
  let intervalNs = attended ? ATTENDED_INTERVAL_NS : UNATTENDED_INTERVAL_NS;
  const limitNs = Math.max(UNCERTAINTY_LIMIT_NS, UNCERTAINTY_LIMIT_PER_JITTER * predictor.jitterNs);
  while (attended && intervalNs > periodNs && predictor.uncertaintyNs(lastSampleNs + intervalNs) > limitNs) {
    intervalNs /= 2;
  }
  const aimNs = lastSampleNs + Math.max(intervalNs, periodNs);
  const vsyncNs = anchorNs + Math.round((aimNs - anchorNs) / periodNs) * periodNs;
  return vsyncNs - Math.min(MAX_HEAD_START_NS, periodNs / 2);
}
