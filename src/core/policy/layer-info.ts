import { MS } from '../../base/units.js';
import { FrameRateEstimator } from './frame-rate-estimator.js';
import type { Vote } from './vote.js';

/** A layer has a say for this long after an update: a little more than a clock's tick. */
const ACTIVE_NS = 1200 * MS;
/** Updates this far apart come at under 10 fps, and any rate serves them. */
const INFREQUENT_GAP_NS = 101 * MS;
/** This many gaps in a row must agree before a layer changes between frequent and infrequent. */
const GAPS_TO_DECIDE = 3;
/** A first estimate may be of a slow start, so it lowers no rate until it has stood for this long. */
const TENTATIVE_NS = 1500 * MS;

const MIN: Vote = { type: 'min' };
const MAX: Vote = { type: 'max' };

/** What one layer's updates say about the rate that it needs. */
export class LayerInfo {
  /** As of the last `update`; undefined while the layer is inactive. */
  vote: Vote | undefined;
  /** The vote is a first estimate, too young to act on. */
  tentative = false;
  private readonly estimator = new FrameRateEstimator();
  private lastUpdateNs = -Infinity;
  private lastAnimationNs = -Infinity;
  private lastUnknownNs = -Infinity;
  private frequent = true;
  private dissentingGaps = 0;

  /** `frameNs` is when the frame is to be shown; undefined if that says nothing of the content's rate. */
  record(nowNs: number, frameNs: number | undefined, animating: boolean, fastestModeHz: number): void {
    if (this.lastUpdateNs > -Infinity) this.noteGap(nowNs - this.lastUpdateNs);
    this.lastUpdateNs = nowNs;
    if (animating) this.lastAnimationNs = nowNs;
    if (frameNs === undefined) this.estimator.dropFrames();
    else this.estimator.addFrame(frameNs, fastestModeHz);
  }

  update(nowNs: number, modeRatesHz: readonly number[]): void {
    const active = nowNs - this.lastUpdateNs < ACTIVE_NS;
    if (this.estimator.hz === undefined) this.lastUnknownNs = nowNs;
    if (active && this.frequent) this.estimator.update(nowNs, modeRatesHz);
    else this.estimator.clear();

    const { hz } = this.estimator;
    if (!active) this.vote = undefined;
    else if (nowNs - this.lastAnimationNs < ACTIVE_NS) this.vote = MAX;
    else if (!this.frequent) this.vote = MIN;
    else this.vote = hz === undefined ? MAX : { type: 'heuristic', hz };
    this.tentative = this.vote?.type === 'heuristic' && nowNs - this.lastUnknownNs < TENTATIVE_NS;
  }

  /** The layer stays active, with nothing known of its pace. */
  clearHistory(): void {
    this.estimator.clear();
    this.frequent = true;
    this.dissentingGaps = 0;
  }

  private noteGap(gapNs: number): void {
    const short = gapNs < INFREQUENT_GAP_NS;
    this.dissentingGaps = short === this.frequent ? 0 : this.dissentingGaps + 1;
    if (this.dissentingGaps === GAPS_TO_DECIDE) {
      this.frequent = short;
      this.dissentingGaps = 0;
    }
  }
}
