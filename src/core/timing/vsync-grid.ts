/** A period that moves by more than this is another mode, not a better estimate of the same one. */
const SAME_MODE_TOLERANCE = 0.01;

/** The signed distance from a time to the nearest whole number of periods. */
export function offsetFromGrid(elapsedNs: number, periodNs: number): number {
  return elapsedNs - Math.round(elapsedNs / periodNs) * periodNs;
}

/**
 * The vsyncs that wake-ups aim at: evenly spaced, and numbered. It follows the predictor while there is a
 * display to predict, and runs on by itself when there is none. Through all of that the numbers only grow,
 * so that they can serve as the `count` of events and decide which vsync is "every sixth".
 */
export class VsyncGrid {
  anchorNumber = 0;
  highestUsed = 0;

  constructor(
    public anchorNs: number,
    public periodNs: number,
  ) {}

  timeOf(vsyncNumber: number): number {
    return this.anchorNs + (vsyncNumber - this.anchorNumber) * this.periodNs;
  }

  /** The number of the first vsync strictly after the time. */
  numberAfter(timeNs: number): number {
    return this.anchorNumber + Math.floor((timeNs - this.anchorNs) / this.periodNs) + 1;
  }

  numberNearest(timeNs: number): number {
    return this.anchorNumber + Math.round((timeNs - this.anchorNs) / this.periodNs);
  }

  /** Notes that a client has been told of this vsync. */
  markUsed(vsyncNumber: number): void {
    if (vsyncNumber > this.highestUsed) this.highestUsed = vsyncNumber;
  }

  /** Lays the grid on a new line. Returns whether that is a change of rate. */
  moveTo(anchorNs: number, periodNs: number, nowNs: number): boolean {
    const comingNumber = this.numberAfter(nowNs);
    const comingNs = this.timeOf(comingNumber);
    const rateChanged = Math.abs(periodNs / this.periodNs - 1) > SAME_MODE_TOLERANCE;
    this.anchorNs = anchorNs;
    this.periodNs = periodNs;
    this.anchorNumber = comingNumber - Math.round((comingNs - anchorNs) / periodNs);
    // Clients are told of vsyncs some frames ahead. At a lower rate those numbers would come round again.
    if (rateChanged) this.skipPast(Math.max(this.highestUsed, comingNumber - 1), nowNs);
    return rateChanged;
  }

  /** Renumbers, if need be, so that all vsyncs after the time have higher numbers. Returns whether it did. */
  skipPast(vsyncNumber: number, timeNs: number): boolean {
    const shortfall = vsyncNumber + 1 - this.numberAfter(timeNs);
    if (shortfall > 0) this.anchorNumber += shortfall;
    return shortfall > 0;
  }
}
