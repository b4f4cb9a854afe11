import { Histogram } from '../../base/histogram.js';
import type { Clock } from '../../base/time-keeper.js';
import { SECOND } from '../../base/units.js';

/** Each rate is a label in the metrics, so further ones are counted together. */
const MAX_RATES = 16;

/** What one display has done since it appeared. */
export class DisplayStats {
  readonly counters = {
    samplesTaken: 0,
    samplesRejected: 0,
    presentTimesTaken: 0,
    resyncs: 0,
    stalls: 0,
    modeChanges: 0,
    eventsSent: 0,
    eventsDropped: 0,
  };
  readonly predictionError = new Histogram();
  readonly wakeUpLateness = new Histogram();
  private readonly pastNsByRate = new Map<number | null, number>();
  private rate: { hz: number | null; sinceNs: number } | undefined;
  private pastHardwareOnNs = 0;
  private hardwareOnSinceNs: number | undefined;

  constructor(private readonly clock: Clock) {}

  get hardwareVsyncOnNs(): number {
    const { hardwareOnSinceNs } = this;
    return (
      this.pastHardwareOnNs + (hardwareOnSinceNs === undefined ? 0 : this.clock.now() - hardwareOnSinceNs)
    );
  }

  get timeAtRate(): { hz: number | null; durationNs: number }[] {
    return [...this.pastNsByRate.keys()].map((hz) => ({ hz, durationNs: this.timeAt(hz) }));
  }

  setHardwareVsync(enabled: boolean): void {
    this.pastHardwareOnNs = this.hardwareVsyncOnNs;
    this.hardwareOnSinceNs = enabled ? this.clock.now() : undefined;
  }

  /** Undefined while the display is off. */
  setModePeriod(periodNs: number | undefined): void {
    if (this.rate !== undefined) this.pastNsByRate.set(this.rate.hz, this.timeAt(this.rate.hz));
    this.rate = undefined;
    if (periodNs === undefined) return;
    const exactHz = Number((SECOND / periodNs).toFixed(2));
    const hz = this.pastNsByRate.has(exactHz) || this.pastNsByRate.size < MAX_RATES ? exactHz : null;
    this.pastNsByRate.set(hz, this.timeAt(hz));
    this.rate = { hz, sinceNs: this.clock.now() };
  }

  private timeAt(hz: number | null): number {
    const runningNs = this.rate?.hz === hz ? this.clock.now() - this.rate.sinceNs : 0;
    return (this.pastNsByRate.get(hz) ?? 0) + runningNs;
  }
}
