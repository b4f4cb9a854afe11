/** More than are reported, since some turn out to be the start of a slower rate. */
const MAX_GAPS = 200;
/** An interval of more than this many periods has missed a vsync. */
export const GAP_PERIODS = 1.5;

export interface Gap {
  /** The sample before the gap, counted from the first. */
  readonly startNs: number;
  readonly durationNs: number;
}

/** The longest intervals that missed a vsync, longest first. */
export class WorstGaps {
  readonly gaps: Gap[] = [];

  observe(startNs: number, durationNs: number, periodNs: number): void {
    const shortestNs = this.gaps[MAX_GAPS - 1]?.durationNs ?? 0;
    if (durationNs <= Math.max(shortestNs, GAP_PERIODS * periodNs)) return;
    this.gaps.push({ startNs, durationNs });
    this.gaps.sort((a, b) => b.durationNs - a.durationNs).splice(MAX_GAPS);
  }
}
