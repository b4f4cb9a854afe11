import { GridSearch } from './model/grid-search.js';
import { Lock } from './model/lock.js';
import { Mode, ModeMemory } from './model/mode-memory.js';
import { findDisproof, findProof, VariableWatch } from './model/periodicity.js';
import { HISTORY_SIZE, SampleHistory } from './model/sample-history.js';

export type ModelState = 'acquiring' | 'locked' | 'variable';
/**
 * `duplicate`: the same vsync again, or older than the newest sample; ignored with no other effect.
 * `restarted`: this sample made the model adopt a new phase or period.
 */
export type SampleVerdict = 'accepted' | 'outlier' | 'duplicate' | 'restarted';

/** For samples from a file. A display's own timestamps need neither. */
export interface PredictorOptions {
  /** The nominal period is only a first guess, so samples that keep to a multiple of it show a slower display. */
  readonly isGuess?: boolean;
  /** The resolution of the clock that the samples were rounded to. */
  readonly tickNs?: number;
}

/** Samples closer than this fraction of a period show the same vsync, as in Android. */
const SAME_VSYNC = 0.2;
/** A present time and a hardware sample of one vsync can be further apart. */
const SAME_VSYNC_ACROSS_SOURCES = 0.5;
/** So many misses among so many samples start a search for a new period. At twice the rate, half still fit. */
const SWITCH = { misses: 4, samples: 7 };
/** The new period must hold this many samples: the last of the old mode, and the misses. */
const SWITCH_FIT_SAMPLES = 5;
/** A period this close to the old one, as a fraction, is left to the tracker. */
const SAME_PERIOD = 0.002;
/** So many misses among so many samples mean that the line is lost. */
const LOSS = { misses: 10, samples: 12 };
/** While errors average more than this fraction of a period, the lock is re-examined every so many samples. */
const AUDIT = { errorLevel: 0.005, interval: 16 };
/** A lock that ends within this many vsyncs may have been luck. */
const TRUSTED_VSYNCS = 48;
/** After a lock is lost, the next takes this many samples. So many with no grid at all mean `variable`. */
const WARY_SAMPLES = 16;

/**
 * The model of one display: the period and phase of its vsyncs, and how sure they are.
 * Vsync k after the newest sample is at `anchorNs + k * periodNs`. docs/internals/model.md explains it.
 *
 * Samples without sequence numbers that come a whole multiple of the nominal period apart are skipped frames,
 * however long that lasts. Only a counter, or samples off that grid, overrule the nominal period.
 */
export class VsyncPredictor {
  private readonly history = new SampleHistory();
  private readonly grid: GridSearch;
  private readonly watch: VariableWatch;
  private readonly lock: Lock;
  private readonly modes = new ModeMemory();
  private mode: Mode;
  private currentState: ModelState = 'acquiring';
  /** Whether `lock` holds a line: always while locked, and a tentative one while acquiring. */
  private hasLine = false;
  /** Whether the last lock ended badly, so that the next needs more proof. */
  private isWary = false;
  private newestSequence: number | undefined;
  private errorNs = 0;

  constructor(nominalPeriodNs: number, { isGuess = false, tickNs = 0 }: PredictorOptions = {}) {
    this.grid = new GridSearch(this.history, tickNs);
    this.watch = new VariableWatch(this.grid);
    this.lock = new Lock(tickNs);
    this.mode = isGuess ? new Mode(nominalPeriodNs, true) : this.modes.enter(nominalPeriodNs);
  }

  get state(): ModelState {
    return this.currentState;
  }

  get nominalPeriodNs(): number {
    return this.mode.nominalPeriodNs;
  }

  /** The measured period; before that the remembered or nominal one, and the nominal one while variable. */
  get periodNs(): number {
    if (this.hasLine) return this.lock.line.periodNs;
    return this.currentState === 'variable' ? this.mode.nominalPeriodNs : this.mode.periodNs;
  }

  /** The best estimate of the newest sample's own vsync, even if that sample was an outlier. */
  get anchorNs(): number | undefined {
    if (this.history.size === 0) return undefined;
    return this.history.timeNs(0) + (this.hasLine ? this.lock.line.phaseNs : 0);
  }

  /** The newest sample minus what was predicted for it, or 0 if nothing was. */
  get lastErrorNs(): number {
    return this.errorNs;
  }

  /** The standard deviation of the samples around the line, outliers apart. */
  get jitterNs(): number {
    return this.lock.noise.jitterNs;
  }

  /** Whether consecutive samples are wanted: to acquire, or to settle a suspected change. */
  get needsMoreSamples(): boolean {
    if (this.currentState === 'variable') return this.watch.wantsBurst;
    return this.currentState === 'acquiring' || this.lock.isInDoubt;
  }

  /** One standard deviation of the predicted vsync near that time; a period while there is no lock. */
  uncertaintyNs(timeNs: number): number {
    if (this.currentState !== 'locked') return this.periodNs;
    const steps = (timeNs - this.history.timeNs(0)) / this.periodNs;
    return Math.min(this.periodNs, Math.sqrt(this.lock.varianceAt(steps)));
  }

  /** Takes the time of a vsync, and the display's vblank count if the source has one. */
  addSample(timeNs: number, sequence?: number): SampleVerdict {
    if (this.isDuplicate(timeNs, sequence)) return 'duplicate';
    const { history } = this;
    const gapNs = history.size > 0 ? timeNs - history.timeNs(0) : 0;
    history.add(timeNs, sequence);
    this.newestSequence = sequence ?? this.newestSequence;
    if (this.currentState === 'locked') return this.track(timeNs, gapNs);

    const elapsedNs = gapNs - (this.hasLine ? this.lock.line.phaseNs : 0);
    const steps = Math.max(1, Math.round(elapsedNs / this.periodNs));
    this.errorNs = history.size > 1 ? elapsedNs - steps * this.periodNs : 0;
    return this.currentState === 'acquiring' ? this.acquire() : this.watchForPeriod(steps);
  }

  /** Reacquires for another mode, from what was learned of it before, unless already locked on it. */
  setNominalPeriod(periodNs: number): void {
    if (periodNs === this.mode.nominalPeriodNs) return;
    const previous = this.mode;
    this.mode = this.modes.enter(periodNs);
    const distanceNs = Math.abs(this.periodNs - periodNs);
    const hasSwitched = distanceNs < Math.abs(this.periodNs - previous.nominalPeriodNs);
    if (this.currentState === 'locked' && hasSwitched && this.mode.matches(this.periodNs)) return;
    this.forgetPhase();
  }

  /** For when the display was off or the machine asleep. The learned period and noise are kept. */
  forgetPhase(): void {
    this.startOver('acquiring', 0);
    this.isWary = false;
    this.newestSequence = undefined;
    this.errorNs = 0;
  }

  private isDuplicate(timeNs: number, sequence: number | undefined): boolean {
    if (!Number.isFinite(timeNs)) return true;
    if (this.history.size === 0) return false;
    const gapNs = timeNs - this.history.timeNs(0);
    const isNumbered = sequence !== undefined;
    if (gapNs <= 0 || (isNumbered && sequence === this.newestSequence)) return true;
    const wasNumbered = !Number.isNaN(this.history.sequence(0));
    if (isNumbered && wasNumbered) return false;
    return gapNs < this.periodNs * (isNumbered || wasNumbered ? SAME_VSYNC_ACROSS_SOURCES : SAME_VSYNC);
  }

  private acquire(): SampleVerdict {
    const { grid, history } = this;
    const expectedNs = this.mode.periodNs;
    // A short run fits by luck sooner or later, so a proof must cover half of what has been seen.
    const minSamples = Math.max(this.isWary ? WARY_SAMPLES : 0, history.size / 2);
    if (findProof(grid, minSamples, expectedNs)) {
      this.adoptGrid('locked');
    } else if (history.size === HISTORY_SIZE) {
      this.startOver('variable', HISTORY_SIZE);
    } else if (grid.search(history.size, expectedNs) || grid.search(WARY_SAMPLES / 2, expectedNs)) {
      this.adoptGrid('acquiring');
    } else if (history.size >= WARY_SAMPLES && !grid.search(WARY_SAMPLES, expectedNs)) {
      this.startOver('variable', HISTORY_SIZE);
    } else {
      this.hasLine = false;
    }
    return 'accepted';
  }

  private watchForPeriod(guessedSteps: number): SampleVerdict {
    const counted = this.history.sequence(0) - this.history.sequence(1);
    if (!this.watch.observe(counted > 0 ? counted : guessedSteps, this.mode.periodNs)) return 'accepted';
    this.adoptGrid('locked');
    return 'restarted';
  }

  private track(timeNs: number, gapNs: number): SampleVerdict {
    const { lock, history, mode } = this;
    const verdict = lock.follow(timeNs, gapNs, history.sequence(0), mode);
    this.errorNs = lock.errorNs;
    if (lock.vsyncs >= TRUSTED_VSYNCS) this.isWary = false;

    const hasNewPeriod = lock.missesAmong(SWITCH.samples) >= SWITCH.misses && this.findNewPeriod();
    if (hasNewPeriod || this.isLost()) {
      const wasWary = this.isWary;
      this.isWary = !hasNewPeriod || lock.vsyncs < WARY_SAMPLES;
      this.startOver(wasWary ? 'variable' : 'acquiring', SWITCH_FIT_SAMPLES);
      if (hasNewPeriod && !wasWary) this.adoptGrid('acquiring');
      return 'restarted';
    }
    if (verdict === 'restarted') history.keepNewest(SWITCH_FIT_SAMPLES);
    // A period far from the mode's may belong to a mode that is yet to be announced.
    if (!lock.isInDoubt && mode.matches(lock.line.periodNs))
      mode.learn(lock.line.periodNs, lock.line.periodVariance);
    return verdict;
  }

  /** Whether the last few samples lie on a grid of another period, as tightly as they did on the old one. */
  private findNewPeriod(): boolean {
    const { grid, periodNs } = this;
    if (!grid.search(SWITCH_FIT_SAMPLES, periodNs)) return false;
    const { line, jitterNs } = grid.fit;
    const isTight = jitterNs < 2 * this.jitterNs + line.periodNs * 1e-4;
    return isTight && Math.abs(line.periodNs - periodNs) > SAME_PERIOD * periodNs + 2 * this.jitterNs;
  }

  private isLost(): boolean {
    const { lock } = this;
    if (lock.missesAmong(LOSS.samples) >= LOSS.misses) return true;
    const isAuditDue = lock.errorLevel > AUDIT.errorLevel && lock.samples % AUDIT.interval === 0;
    return isAuditDue && this.history.size === HISTORY_SIZE && findDisproof(this.grid, this.periodNs);
  }

  private adoptGrid(state: ModelState): void {
    this.lock.start(this.grid, this.history.sequence(0), this.mode);
    this.hasLine = true;
    this.currentState = state;
    if (state === 'locked') this.history.keepNewest(this.grid.samples);
  }

  private startOver(state: ModelState, keptSamples: number): void {
    this.currentState = state;
    this.hasLine = false;
    this.history.keepNewest(keptSamples);
    this.watch.reset();
    if (state === 'variable') this.isWary = true;
  }
}
