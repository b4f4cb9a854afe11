/** As many samples as the longest fit looks at. */
export const HISTORY_SIZE = 48;

/** The newest samples, in a ring. Age 0 is the newest. */
export class SampleHistory {
  size = 0;
  private readonly timesNs = new Float64Array(HISTORY_SIZE);
  private readonly sequences = new Float64Array(HISTORY_SIZE);
  private newest = 0;

  add(timeNs: number, sequence: number | undefined): void {
    this.newest = (this.newest + 1) % HISTORY_SIZE;
    this.timesNs[this.newest] = timeNs;
    this.sequences[this.newest] = sequence ?? Number.NaN;
    this.size = Math.min(this.size + 1, HISTORY_SIZE);
  }

  keepNewest(count: number): void {
    this.size = Math.min(this.size, count);
  }

  timeNs(age: number): number {
    return this.timesNs[this.slot(age)] as number;
  }

  /** NaN for a sample that has none, so that any difference with it is NaN too. */
  sequence(age: number): number {
    return this.sequences[this.slot(age)] as number;
  }

  private slot(age: number): number {
    return (this.newest - age + HISTORY_SIZE) % HISTORY_SIZE;
  }
}
