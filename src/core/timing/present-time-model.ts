import { VsyncPredictor } from './vsync-predictor.js';

/** Present times can refine the mode's rate by this much. Beyond it they show the compositor's pace, not the screen's. */
const MAX_RATE_ERROR = 0.01;

/**
 * Where a timer makes the vblanks, the compositor's present times are all that is known of the screen.
 * They get a model of their own, so that one stray report cannot move the timer.
 */
export class PresentTimeModel {
  /** Undefined until the present times have given a lock. */
  locked: VsyncPredictor | undefined;
  private predictor: VsyncPredictor | undefined;

  /** Returns whether the time was believed. */
  add(timeNs: number, modePeriodNs: number): boolean {
    this.predictor ??= new VsyncPredictor(modePeriodNs);
    const { predictor } = this;
    const verdict = predictor.addSample(timeNs);
    const fitsMode = Math.abs(predictor.periodNs / modePeriodNs - 1) < MAX_RATE_ERROR;
    // While it finds a lost lock again, its guess is still nearer the screen than the timer's phase is.
    if (predictor.state === 'variable' || !fitsMode) this.locked = undefined;
    else if (predictor.state === 'locked') this.locked = predictor;
    return verdict === 'accepted';
  }

  forget(): void {
    this.predictor = undefined;
    this.locked = undefined;
  }
}
