import { US } from '../../base/units.js';
import type { VsyncGrid } from '../timing/vsync-grid.js';

/** Vsyncs of two displays that are this close count as simultaneous. It is well above the models' noise. */
const IN_PHASE_NS = 250 * US;

/** Picks a follower's vsync for each frame: its first at or after the pacesetter's. */
export class FollowerTargeter {
  private lastLagNs: number | undefined;

  constructor(private readonly grid: VsyncGrid) {}

  targetFor(pacesetterNs: number): number {
    const { grid, lastLagNs } = this;
    let targetNs = grid.timeOf(grid.numberAfter(pacesetterNs - IN_PHASE_NS));
    // Where the rule is on its edge, noise would decide between two vsyncs. The last frame's choice does instead.
    if (lastLagNs !== undefined) {
      const steadyNs = grid.timeOf(grid.numberNearest(pacesetterNs + lastLagNs));
      const lagNs = steadyNs - pacesetterNs;
      if (lagNs > -2 * IN_PHASE_NS && lagNs < grid.periodNs - IN_PHASE_NS / 2) targetNs = steadyNs;
    }
    this.lastLagNs = targetNs - pacesetterNs;
    return targetNs;
  }
}
