// Most panels scan out steadily whether or not anybody draws. Some save power instead: with self refresh (PSR) the
// timing stops and later restarts at any phase, and with DRRS the rate drops until the next flip. A probe tells
// nothing about such a panel a moment later. No driver says which kind it has, so we learn it from the samples.
import { SECOND } from '../../base/units.js';

/** One new phase may be a resume from suspend. A second within this many probes is a habit. */
const PROBES_BETWEEN_JUMPS = 4;
/** A panel that locks this much slower than its mode has been slowed down to save power. */
const SLOWED_DOWN = 1.02;
/** Watching a panel hides its habit, so the verdict holds this long after the last sign of it. */
const MEMORY_NS = 600 * SECOND;

/** Learns whether a panel changes its timing while it is idle. */
export class PanelBehaviour {
  probeCount = 0;
  private lastSignNs = Number.NEGATIVE_INFINITY;
  private probeCountAtJump = Number.NEGATIVE_INFINITY;

  sleepsWhenIdle(nowNs: number): boolean {
    return nowNs - this.lastSignNs < MEMORY_NS;
  }

  /** A sample was taken after a time with the interrupt off. */
  onProbe(): void {
    this.probeCount++;
  }

  onNewPhase(nowNs: number): void {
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
