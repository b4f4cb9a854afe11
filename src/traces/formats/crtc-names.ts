// The kernel's vblank event names a CRTC but no card, so two cards both have a crtc=0. Their counters tell them apart.
import { MS } from '../../base/units.js';

/** The kernel's trace events carry only the low 32 bits of the vblank counter. */
const COUNTER_RANGE = 2 ** 32;
/** No display counts faster than this. */
const MIN_PERIOD_NS = 0.9 * MS;
/** A counter that leaps belongs to the same display if the vblank is within this many periods of its grid. */
const ON_GRID_PERIODS = 0.02;

interface Counter {
  readonly name: string;
  sequence: number;
  timeNs: bigint;
  periodNs: number | undefined;
}

/** How far a counter went on, allowing for its wrapping around. Negative if it went back. */
export function counterStep(from: number, to: number): number {
  const step = (((to - from) % COUNTER_RANGE) + COUNTER_RANGE) % COUNTER_RANGE;
  return step < COUNTER_RANGE / 2 ? step : step - COUNTER_RANGE;
}

/** How unlikely it is that a vblank is this counter's next. Infinite if it cannot be. */
function distance(counter: Counter, sequence: number, timeNs: bigint): number {
  const step = counterStep(counter.sequence, sequence);
  const elapsedNs = Math.abs(Number(timeNs - counter.timeNs));
  if (step > 0 && step <= 1 + elapsedNs / MIN_PERIOD_NS) return step;
  const periods = elapsedNs / (counter.periodNs ?? Number.NaN);
  const isOnGrid = periods > 0.5 && Math.abs(periods - Math.round(periods)) < ON_GRID_PERIODS;
  // Some drivers' counters stand still, and some leap. Any counter that runs on is a better match.
  return step === 0 || isOnGrid ? COUNTER_RANGE : Number.POSITIVE_INFINITY;
}

export class CrtcNames {
  private readonly counters = new Map<string, Counter[]>();

  /** `crtc0` for the vblanks of the first counter on that CRTC, `crtc0#2` for those of the second. */
  nameOf(crtc: string, sequence: number, timeNs: bigint): string {
    const counters = this.counters.get(crtc) ?? [];
    const distances = counters.map((counter) => distance(counter, sequence, timeNs));
    const nearest = Math.min(...distances);
    const counter = Number.isFinite(nearest) ? counters[distances.indexOf(nearest)] : undefined;
    if (!counter) {
      const name = counters.length === 0 ? crtc : `${crtc}#${counters.length + 1}`;
      this.counters.set(crtc, [...counters, { name, sequence, timeNs, periodNs: undefined }]);
      return name;
    }
    if (nearest < COUNTER_RANGE) counter.periodNs = Number(timeNs - counter.timeNs) / nearest;
    counter.sequence = sequence;
    counter.timeNs = timeNs;
    return counter.name;
  }
}
