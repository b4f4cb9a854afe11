import type { Clock } from '../../base/time-keeper.js';
import { MS } from '../../base/units.js';
import type { VsyncPhase } from './vsync-configuration.js';

/** Refreshes that stay early after the last request ends, so that its closing frames are not squeezed. */
const EARLY_TRANSACTION_FRAMES = 2;
/** Refreshes until the GPU counts as unused, so that alternating composition does not flap the phase. */
const EARLY_GPU_FRAMES = 2;
/** A commit sooner than this after a request ended may not yet hold that request's last changes. */
const MIN_EARLY_TRANSACTION_NS = 1 * MS;

/** Decides which set of work durations applies. Every method returns the phase that holds after it. */
export class VsyncModulator {
  private readonly tokens = new Set<object>();
  private transactionFrames = 0;
  private gpuFrames = 0;
  private rateChangePending = false;
  private earlyEndNs = -Infinity;
  private lastCommitNs = -Infinity;

  constructor(private readonly clock: Clock) {}

  get phase(): VsyncPhase {
    if (this.tokens.size > 0 || this.transactionFrames > 0 || this.rateChangePending) return 'early';
    return this.gpuFrames > 0 ? 'earlyGpu' : 'late';
  }

  startEarly(token: object): VsyncPhase {
    this.tokens.add(token);
    return this.phase;
  }

  endEarly(token: object): VsyncPhase {
    if (this.tokens.delete(token) && this.tokens.size === 0) {
      this.transactionFrames = EARLY_TRANSACTION_FRAMES;
      this.earlyEndNs = this.clock.now();
    }
    return this.phase;
  }

  /** The token's client died: it has no closing frames to wait for. */
  dropToken(token: object): VsyncPhase {
    this.tokens.delete(token);
    return this.phase;
  }

  onCommit(): VsyncPhase {
    this.lastCommitNs = this.clock.now();
    return this.phase;
  }

  onRefresh(usedGpu: boolean): VsyncPhase {
    if (this.transactionFrames > 0 && this.lastCommitNs >= this.earlyEndNs + MIN_EARLY_TRANSACTION_NS) {
      this.transactionFrames--;
    }
    this.gpuFrames = usedGpu ? EARLY_GPU_FRAMES : Math.max(0, this.gpuFrames - 1);
    return this.phase;
  }

  setRateChangePending(pending: boolean): VsyncPhase {
    this.rateChangePending = pending;
    return this.phase;
  }

  /** Clears the counters, which only a compositor's refreshes run down. Held tokens stay. */
  reset(): VsyncPhase {
    this.transactionFrames = 0;
    this.gpuFrames = 0;
    return this.phase;
  }
}
