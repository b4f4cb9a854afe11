/** A display has a handful of modes in use; the one longest unused is forgotten. */
const REMEMBERED_MODES = 16;
/** A pixel clock that matches its mode does so within a crystal's 50 ppm, taken as two deviations. */
const CRYSTAL_TOLERANCE = 25e-6;
/** A period measured earlier may have drifted by this fraction since. */
const DRIFT_WHILE_AWAY = 2e-6;
/** A rate that was rounded to whole hertz, or guessed from a few samples, is right to within this fraction. */
const ROUGH_TOLERANCE = 0.01;

/** What is known of one mode's real period, before any new sample. */
export class Mode {
  periodNs: number;
  periodVariance: number;

  constructor(
    readonly nominalPeriodNs: number,
    private readonly isGuess: boolean,
  ) {
    if (!(nominalPeriodNs > 0 && Number.isFinite(nominalPeriodNs))) {
      throw new RangeError(`the nominal period must be a positive number of ns, not ${nominalPeriodNs}`);
    }
    this.periodNs = nominalPeriodNs;
    this.periodVariance = ((isGuess ? ROUGH_TOLERANCE : CRYSTAL_TOLERANCE) * nominalPeriodNs) ** 2;
  }

  /** Whether a measured period is this mode's, allowing for a rate rounded to whole hertz. */
  matches(periodNs: number): boolean {
    return Math.abs(periodNs / this.periodNs - 1) < ROUGH_TOLERANCE;
  }

  /**
   * How many vsyncs pass between unnumbered samples that come this far apart. A whole multiple of the nominal
   * period means skipped frames. Any other spacing, and any spacing beside a mere guess, is the period itself.
   */
  vsyncsIn(spacingNs: number): number {
    const multiple = Math.round(spacingNs / this.periodNs);
    return !this.isGuess && multiple > 1 && this.matches(spacingNs / multiple) ? multiple : 1;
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
    const mode = this.modes.get(nominalPeriodNs) ?? new Mode(nominalPeriodNs, false);
    this.modes.delete(nominalPeriodNs);
    this.modes.set(nominalPeriodNs, mode);
    if (this.modes.size > REMEMBERED_MODES) this.modes.delete(this.modes.keys().next().value as number);
    return mode;
  }
}
