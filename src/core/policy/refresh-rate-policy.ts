import type { TimeKeeper, Timer } from '../../base/time-keeper.js';
import { MS, SECOND } from '../../base/units.js';
import type { DisplayMode } from '../timing/display.js';
import { candidateOf, modeHz } from './candidates.js';
import { Layer, type LayerObserver, type LayerUpdate } from './layer.js';
import { LayerHistory } from './layer-history.js';
import { ModeOptions } from './mode-options.js';
import { OneShotTimer } from './one-shot-timer.js';
import { pacedHz } from './pacing.js';
import { type Choice, RateChooser } from './rate-chooser.js';
import { RefreshRateSelector } from './refresh-rate-selector.js';
import type { PolicySettings } from './settings.js';
import type { LayerRequirement, Vote } from './vote.js';

/** Whatever clients do, they cause no more than one evaluation in this time, and one touch boost. */
const EVALUATION_INTERVAL_NS = 100 * MS;
/** A refused mode is left alone for this long: the reason, such as a full link, seldom passes quickly. */
const REJECTION_NS = 30 * SECOND;

/** Each is called only on a change, never from the constructor, and may call back into the policy. */
interface PolicyListener {
  /** The mode or the divisor changed. At first they are the active mode and 1. */
  onChoice(choice: Choice): void;
  /** `pacedHz` may now give other answers. */
  onPacingChanged(): void;
  onKernelIdle(expired: boolean): void;
}

interface PolicyDescription {
  readonly choice: Choice;
  readonly timers: Record<'idle' | 'touch' | 'kernelIdle' | 'power', OneShotTimer['state']>;
}

/** One display's refresh rate policy: wires layers, timers and modes to the selector. */
export class RefreshRatePolicy {
  private readonly modes: ModeOptions;
  private readonly history: LayerHistory;
  private readonly timers: Record<keyof PolicyDescription['timers'] | 'rejection', OneShotTimer>;
  private readonly evaluationTimer: Timer;
  private readonly observer: LayerObserver = {
    onLayerChanged: (layer) => {
      if (this.history.refile(layer)) this.evaluateSoon();
      if (layer.takesFramesUnseen) layer.recordFrameTaken();
    },
    onLayerUpdate: (layer, update) => this.onLayerUpdate(layer, update),
    onVoterActive: () => this.timers.idle.reset(),
  };
  private readonly chooser: RateChooser;
  private choice: Choice;
  /** What layers have reported since the compositor last drew. */
  private undrawn: 'nothing' | 'smallUpdates' | 'content' = 'nothing';
  private kernelIdle = false;
  private displayOn = true;
  private evaluationScheduled = false;
  private evaluating = false;
  private closed = false;
  private lastEvaluationNs = -Infinity;
  private lastBoostNs = -Infinity;

  /** Mode switching is off until `setModeSwitching` allows it. */
  constructor(
    private readonly time: TimeKeeper,
    private settings: PolicySettings,
    modes: readonly DisplayMode[],
    activeMode: DisplayMode,
    private readonly listener: PolicyListener,
  ) {
    this.modes = new ModeOptions(modes, activeMode);
    this.history = new LayerHistory(time);
    this.history.setModeRates(modes.map(modeHz));
    this.evaluationTimer = time.createTimer(() => this.evaluate());
    this.timers = {
      idle: new OneShotTimer(time, () => this.onIdleTimer()),
      touch: new OneShotTimer(time, () => this.onTouchTimer()),
      kernelIdle: new OneShotTimer(time, () => this.reportKernelIdle()),
      power: new OneShotTimer(time, () => this.evaluateSoon()),
      rejection: new OneShotTimer(time, () => this.onRejectionTimer()),
    };
    this.timers.rejection.setInterval(REJECTION_NS, 'expired');
    this.configureTimers();
    this.chooser = new RateChooser(this.createSelector());
    this.choice = { ...candidateOf(activeMode, 1), reason: 'default' };
    if (!sameRateChoice(this.choose([]), this.choice)) this.evaluateSoon();
  }

  setSettings(settings: PolicySettings): void {
    this.settings = settings;
    if (!settings.contentDetection) this.history.stopDetecting();
    this.configureTimers();
    this.reportKernelIdle();
    this.reselect();
    this.listener.onPacingChanged();
  }

  setModes(modes: readonly DisplayMode[], activeMode: DisplayMode): void {
    this.modes.set(modes, activeMode);
    this.history.setModeRates(modes.map(modeHz));
    this.reselect();
  }

  /** While false, only divisors of the active mode are chosen. */
  setModeSwitching(allowed: boolean): void {
    this.modes.switchingAllowed = allowed;
    this.reselect();
  }

  /** Where to rest when nothing speaks. Until this is called, that is the last mode that we did not choose. */
  setDefaultMode(mode: DisplayMode): void {
    this.modes.pinDefault(mode);
    this.reselect();
  }

  rejectMode(mode: DisplayMode): void {
    this.modes.reject(mode);
    this.timers.rejection.reset();
    this.reselect();
  }

  setModeChangePending(pending: boolean): void {
    this.history.modeChangePending = pending;
  }

  /** The pacesetter's render rate, or undefined if this display follows none. */
  followPacesetter(hz: number | undefined): void {
    if (hz === this.chooser.pacesetterHz) return;
    this.chooser.pacesetterHz = hz;
    this.evaluate();
  }

  onTouch(): void {
    this.timers.kernelIdle.reset();
    this.timers.touch.reset();
  }

  /** The compositor drew. If it does not say how much, it is taken to have drawn what layers reported. */
  onComposite(dirtyArea: number | undefined): void {
    const small =
      dirtyArea === undefined ? this.undrawn === 'smallUpdates' : dirtyArea < this.settings.smallDirtyArea;
    this.undrawn = 'nothing';
    this.timers.kernelIdle.reset();
    if (!small) this.timers.idle.reset();
  }

  /** The rate that a connection with this vote is held to, or undefined if it gets all of `renderHz`. */
  pacedHz(vote: Vote, renderHz: number): number | undefined {
    return pacedHz(vote, renderHz, this.settings, this.timers.touch.state === 'running');
  }

  onPowerMode(on: boolean): void {
    if (on === this.displayOn) return;
    this.displayOn = on;
    this.history.clear();
    this.timers.power.reset();
    this.evaluate();
  }

  addLayer(): Layer {
    const layer = new Layer();
    layer.observer = this.observer;
    return layer;
  }

  removeLayer(layer: Layer): void {
    layer.observer = undefined;
    if (this.history.remove(layer)) this.evaluateSoon();
  }

  describe(): PolicyDescription {
    const { idle, touch, kernelIdle, power } = this.timers;
    return {
      choice: this.choice,
      timers: { idle: idle.state, touch: touch.state, kernelIdle: kernelIdle.state, power: power.state },
    };
  }

  close(): void {
    this.closed = true;
    this.evaluationTimer.close();
    for (const timer of Object.values(this.timers)) timer.close();
  }

  private configureTimers(): void {
    this.timers.idle.setInterval(this.settings.idleTimerNs, 'running');
    this.timers.kernelIdle.setInterval(this.settings.kernelIdleTimerNs, 'running');
    this.timers.touch.setInterval(this.settings.touchTimerNs, 'expired');
    this.timers.power.setInterval(this.settings.powerTimerNs, 'expired');
  }

  private onLayerUpdate(layer: Layer, update: LayerUpdate): void {
    // However small the change, the panel has to wake for it.
    this.timers.kernelIdle.reset();
    if ((update.dirtyArea ?? 1) < this.settings.smallDirtyArea) {
      if (this.undrawn === 'nothing') this.undrawn = 'smallUpdates';
      return;
    }
    this.undrawn = 'content';
    this.timers.idle.reset();
    if (!this.settings.contentDetection) return;
    this.history.record(layer, update);
    if (this.history.detecting) this.evaluateSoon();
  }

  private onIdleTimer(): void {
    const { idle } = this.timers;
    if (idle.state === 'expired' && this.history.hasUnseenPlayer) idle.reset();
    else this.evaluateSoon();
  }

  private onTouchTimer(): void {
    this.listener.onPacingChanged();
    const nowNs = this.time.now();
    if (this.timers.touch.state === 'running' && nowNs - this.lastBoostNs >= EVALUATION_INTERVAL_NS) {
      this.lastBoostNs = nowNs;
      this.history.clear();
      this.evaluate();
    } else {
      this.evaluateSoon();
    }
  }

  private onRejectionTimer(): void {
    if (this.timers.rejection.state !== 'expired') return;
    this.modes.rejectedIds.clear();
    this.reselect();
  }

  private reportKernelIdle(): void {
    const expired = this.timers.kernelIdle.state === 'expired';
    if (expired === this.kernelIdle) return;
    this.kernelIdle = expired;
    this.listener.onKernelIdle(expired);
  }

  private createSelector(): RefreshRateSelector {
    return new RefreshRateSelector(
      this.settings,
      this.modes.choosable,
      this.modes.active,
      this.modes.resting,
    );
  }

  private reselect(): void {
    this.chooser.selector = this.createSelector();
    this.evaluate();
  }

  private evaluateSoon(): void {
    if (this.evaluationScheduled || this.closed) return;
    this.evaluationScheduled = true;
    this.evaluationTimer.armAt(Math.max(this.time.now(), this.lastEvaluationNs + EVALUATION_INTERVAL_NS));
  }

  private evaluate(): void {
    // A listener that calls back in must not start a second round inside the first.
    if (this.evaluating || this.closed) {
      this.evaluateSoon();
      return;
    }
    this.evaluationTimer.cancel();
    this.evaluationScheduled = false;
    this.lastEvaluationNs = this.time.now();
    this.history.update();
    if (this.history.detecting) this.evaluateSoon();

    this.evaluating = true;
    try {
      this.publishChoice(this.choose(this.history.summarize()));
    } finally {
      this.evaluating = false;
    }
  }

  private choose(layers: readonly LayerRequirement[]): Choice {
    const { idle, touch, power } = this.timers;
    const signals = {
      power: power.state === 'running' || (power.state === 'expired' && !this.displayOn),
      touch: touch.state === 'running',
      idle: idle.state === 'expired',
    };
    return this.chooser.choose(layers, signals, this.time.now(), this.history.modeChangePending);
  }

  private publishChoice(choice: Choice): void {
    const changed = !sameRateChoice(choice, this.choice);
    this.choice = choice;
    if (!changed) return;
    this.modes.noteOffer(choice.mode);
    this.listener.onChoice(choice);
  }
}

function sameRateChoice(a: Choice, b: Choice): boolean {
  return a.mode.id === b.mode.id && a.renderDivisor === b.renderDivisor;
}
