import { SECOND } from '../../base/units.js';
import { JANK_CAUSES, type Jank, type JankCause } from './jank.js';

/** The frame rate is taken over one to two of these: steady to read, yet quick to follow a change. */
const WINDOW_NS = 1 * SECOND;
/** After this long without a frame, a client has stopped drawing. */
const SILENCE_NS = 2 * WINDOW_NS;

/** One client's totals, and its recent rate of frames shown. */
export class FrameStats {
  frames = 0;
  jankyFrames = 0;
  /** A frame with several causes counts under each. */
  readonly byCause = Object.fromEntries(JANK_CAUSES.map((cause) => [cause, 0])) as Record<JankCause, number>;

  // Two windows back to back. Each starts on a frame and counts the gaps after it, so a steady rate is exact.
  private olderStartNs = 0;
  private olderGaps = 0;
  private newerStartNs = 0;
  private newerGaps = 0;
  private lastFrameNs = -Infinity;

  record(jank: Jank, nowNs: number): void {
    this.frames++;
    if (jank.causes.length > 0) {
      this.jankyFrames++;
      for (const cause of jank.causes) this.byCause[cause]++;
      if (jank.causes.includes('dropped')) return;
    }
    this.countShown(nowNs);
  }

  fps(nowNs: number): number {
    const gaps = this.olderGaps + this.newerGaps;
    const spanNs = this.lastFrameNs - this.olderStartNs;
    const silentNs = nowNs - this.lastFrameNs;
    if (gaps === 0 || spanNs <= 0 || silentNs > SILENCE_NS) return 0;
    const overdueNs = Math.max(0, silentNs - spanNs / gaps);
    return (gaps * SECOND) / (spanNs + overdueNs);
  }

  private countShown(nowNs: number): void {
    if (nowNs - this.lastFrameNs > SILENCE_NS) {
      this.olderStartNs = this.newerStartNs = nowNs;
      this.olderGaps = this.newerGaps = 0;
    } else {
      this.newerGaps++;
    }
    this.lastFrameNs = nowNs;
    if (nowNs - this.newerStartNs >= WINDOW_NS) {
      this.olderStartNs = this.newerStartNs;
      this.olderGaps = this.newerGaps;
      this.newerStartNs = nowNs;
      this.newerGaps = 0;
    }
  }
}
