import { MS, SECOND } from '../../base/units.js';
import type { Candidate } from './candidates.js';

/** Long enough for content detection to see that a client has sped up. */
const PROBE_NS = 600 * MS;
const INTERVAL_NS = 4 * SECOND;
/** A mode switch can blank the screen, so probes that need one come ever more seldom, down to this. */
const MAX_INTERVAL_NS = 1024 * SECOND;

/**
 * A client that draws on every vsync it gets may be content with that rate, or held back by it.
 * The only way to tell is to offer it more for a moment. This says when.
 */
export class RateProbe {
  private heldHz: number | undefined;
  private intervalNs = INTERVAL_NS;
  private startNs = 0;

  /** `held` is the chosen rate, if it may be holding a client back. Returns whether to offer more now. */
  update(nowNs: number, held: Candidate | undefined, modeChangePending: boolean): boolean {
    if (held?.hz !== this.heldHz) {
      this.heldHz = held?.hz;
      this.intervalNs = INTERVAL_NS;
      this.startNs = nowNs + INTERVAL_NS;
    }
    if (held === undefined || nowNs < this.startNs) return false;
    if (modeChangePending) this.startNs = nowNs;
    if (nowNs < this.startNs + PROBE_NS) return true;
    if (held.renderDivisor === 1) this.intervalNs = Math.min(2 * this.intervalNs, MAX_INTERVAL_NS);
    this.startNs = nowNs + this.intervalNs;
    return false;
  }
}
