/** No wake-up is ever fired earlier than this, whatever was measured. */
export const MAX_LEAD_NS = 400_000;
/** A step of at most this much a sample makes the estimate a median, which one stall cannot drag along. */
const MAX_STEP_NS = 4_000;
const SETTLED_GAIN = 1 / 4;
/** The first samples take larger steps, so that the lead is right within a few frames. */
const QUICK_SAMPLES = 12;

/** The usual delay between the time that a timer is set for and the arrival of what it starts. */
export class LearnedLead {
  leadNs = 0;
  private samples = 0;

  constructor(public limitNs: number = MAX_LEAD_NS) {}

  observe(delayNs: number): void {
    if (this.samples < QUICK_SAMPLES) this.samples++;
    const largestNs = (MAX_STEP_NS * QUICK_SAMPLES) / this.samples;
    const stepNs = Math.max(-largestNs, Math.min(largestNs, SETTLED_GAIN * (delayNs - this.leadNs)));
    this.leadNs = Math.max(0, Math.min(this.limitNs, this.leadNs + stepNs));
  }
}
