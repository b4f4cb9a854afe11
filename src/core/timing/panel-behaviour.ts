// Most panels scan out steadily whether or not anybody draws. Some save power instead: with self refresh (PSR) the
// timing stops and later restarts at any phase, and with DRRS the rate drops until the next flip. A probe tells
// nothing about such a panel a moment later. No driver says which kind it has, so we learn it from the samples.
import { SECOND } from '../../base/units.js';

/** One new phase may be a resume from suspend. A second within this many probes is a habit. */
const PROBES_BETWEEN_JUMPS = 4;
/** A new phase after a longer rest than this says nothing against probes. vkms has one after 5 s, and so can mere drift. */
const MAX_PROBE_GAP_NS = 2 * SECOND;
/** A panel that locks this much slower than its mode has been slowed down to save power. */
const SLOWED_DOWN = 1.02;
/** Watching a panel hides its habit, so the verdict holds this long after the last sign of it. */
const MEMORY_NS = 600 * SECOND;

/** Learns whether a panel changes its timing while it is idle. */
export class PanelBehaviour {
  probeCount = 0;
  private lastGapNs = 0;
  private lastSignNs = Number.NEGATIVE_INFINITY;
  private probeCountAtJump = Number.NEGATIVE_INFINITY;

  sleepsWhenIdle(nowNs: number): boolean {
    return nowNs - this.lastSignNs < MEMORY_NS;
  }

  /** A sample was taken after this long with no request open. */
  onProbe(gapNs: number): void {
    this.lastGapNs = gapNs;
    this.probeCount++;
  }

  onNewPhase(nowNs: number): void {
    if (this.lastGapNs > MAX_PROBE_GAP_NS && !this.sleepsWhenIdle(nowNs)) return;
    const probes = this.probeCount - this.probeCountAtJump;
    // A further jump with no probe between belongs to the same change.
    if (probes > 0 && probes <= PROBES_BETWEEN_JUMPS) this.lastSignNs = nowNs;
    this.probeCountAtJump = this.probeCount;
  }

  onLocked(nowNs: number, periodNs: number, modePeriodNs: number): void {
    if (periodNs > SLOWED_DOWN * modePeriodNs) this.lastSignNs = nowNs;
  }

  /** For a new mode, which explains whatever the samples did just before. */
  forget(): void {
    this.lastSignNs = Number.NEGATIVE_INFINITY;
    this.probeCountAtJump = Number.NEGATIVE_INFINITY;
  }
}
