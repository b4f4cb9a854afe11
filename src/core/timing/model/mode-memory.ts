/** A display has a handful of modes in use; the one longest unused is forgotten. */
const REMEMBERED_MODES = 16;
/** A pixel clock that matches its mode does so within a crystal's 50 ppm, taken as two deviations. */
const CRYSTAL_TOLERANCE = 25e-6;
/** A period measured earlier may have drifted by this fraction since. */
const DRIFT_WHILE_AWAY = 2e-6;

/** What is known of one mode's real period, before any new sample. */
export class Mode {
  readonly nominalPeriodNs: number;
  periodNs: number;
  periodVariance: number;

  constructor(nominalPeriodNs: number) {
    if (!(nominalPeriodNs > 0 && Number.isFinite(nominalPeriodNs))) {
      throw new RangeError(`the nominal period must be a positive number of ns, not ${nominalPeriodNs}`);
    }
    this.nominalPeriodNs = nominalPeriodNs;
    this.periodNs = nominalPeriodNs;
    this.periodVariance = (CRYSTAL_TOLERANCE * nominalPeriodNs) ** 2;
  }

  /** Whether a measured period is this mode's, allowing for a rate rounded to whole hertz. */
  matches(periodNs: number): boolean {
    return Math.abs(periodNs / this.periodNs - 1) < 0.01;
  }

  learn(periodNs: number, variance: number): void {
    this.periodNs = periodNs;
    this.periodVariance = variance + (DRIFT_WHILE_AWAY * periodNs) ** 2;
  }
}

export class ModeMemory {
  private readonly modes = new Map<number, Mode>();

  /** Returns the mode with this nominal period, new or remembered, and marks it as just used. */
  enter(nominalPeriodNs: number): Mode {
    const mode = this.modes.get(nominalPeriodNs) ?? new Mode(nominalPeriodNs);
    this.modes.delete(nominalPeriodNs);
    this.modes.set(nominalPeriodNs, mode);
    if (this.modes.size > REMEMBERED_MODES) this.modes.delete(this.modes.keys().next().value as number);
    return mode;
  }
}
