import { Refusal } from '../../base/refusal.js';
import type { TimeKeeper, Timer } from '../../base/time-keeper.js';
import { SECOND } from '../../base/units.js';
import type { Choice } from '../policy/rate-chooser.js';
import { RefreshRatePolicy } from '../policy/refresh-rate-policy.js';
import type { PolicySettings, RateRange, RateRanges } from '../policy/settings.js';
import { type Display, type DisplayMode, timerMode } from '../timing/display.js';
import type { DisplayRef } from './notices.js';
import type { SchedulerSettings } from './settings.js';

/** An offered mode that has not shown on the display by then counts as rejected. */
const OFFER_TIMEOUT_NS = 5 * SECOND;
/** `setMode` with 60 finds a mode of 59.94. */
const RATE_TOLERANCE = 0.01;

const hzOf = (mode: DisplayMode): number => SECOND / mode.periodNs;

/** Whoever can change a connector's mode, which is the compositor. */
export interface ModeSetter {
  offerMode(display: DisplayRef, mode: DisplayMode): void;
}

export interface ModeContext {
  readonly time: TimeKeeper;
  settings(): SchedulerSettings;
  modeSetter(): ModeSetter | undefined;
}

interface ModeOwner {
  readonly ref: DisplayRef;
  readonly gone: boolean;
  /** The display has a new mode, which its vblanks do not show yet. */
  readonly confirming: boolean;
  /** The mode or the render divisor may have changed. */
  onRateChosen(): void;
  onModeOffered(): void;
  onModeRejected(mode: DisplayMode): void;
  onPacingChanged(): void;
  onKernelIdle(expired: boolean): void;
}

/** Carries out a display's refresh rate policy: by itself on a timer display, through the compositor on a real one. */
export class ModeControl {
  readonly policy: RefreshRatePolicy;
  private choice: Choice | undefined;
  private offered: DisplayMode | undefined;
  private range: RateRange | undefined;
  private readonly offerTimer: Timer;

  constructor(
    private readonly context: ModeContext,
    private readonly owner: ModeOwner,
    private readonly display: Display,
  ) {
    const { modes, mode } = display.info;
    this.offerTimer = context.time.createTimer(() => this.reject());
    this.policy = new RefreshRatePolicy(context.time, context.settings().policy, modes, mode, {
      onChoice: (choice) => this.onChoice(choice),
      onPacingChanged: () => owner.onPacingChanged(),
      onKernelIdle: (expired) => owner.onKernelIdle(expired),
    });
  }

  /** A divisor holds only for the mode that it was chosen with. */
  get renderDivisor(): number {
    return this.choice?.mode.id === this.display.info.mode.id ? this.choice.renderDivisor : 1;
  }

  get changing(): boolean {
    return this.offered !== undefined || this.owner.confirming;
  }

  /** The display is in the mode that it was given because nobody draws. */
  get idling(): boolean {
    return this.choice?.reason === 'idle' && this.choice.mode.id === this.display.info.mode.id;
  }

  /** Why the policy cannot change this display's rate; undefined if it can. */
  get fixedRateReason(): string | undefined {
    const { modeSwitching, policy } = this.context.settings();
    if (policy.renderRateSwitching) return undefined;
    if (!modeSwitching) return 'policy.mode_switching and policy.render_rate_switching are off';
    if (this.display.info.modes.length === 1) return 'the display has only one mode';
    return this.canSetMode ? undefined : 'no compositor is registered to change the mode';
  }

  applySettings(): void {
    const settings = this.context.settings();
    this.policy.setSettings(this.range ? withRange(settings.policy, this.range) : settings.policy);
    this.policy.setModeSwitching(settings.modeSwitching && this.canSetMode);
    if (this.context.modeSetter() === undefined) this.reject();
  }

  /** In place of the configured ranges; with neither bound, back to them. */
  setRange(minHz: number | undefined, maxHz: number | undefined): void {
    const range = { minHz: minHz ?? 0, maxHz: maxHz ?? Number.POSITIVE_INFINITY };
    if (range.minHz > range.maxHz) throw new Refusal('invalidParams', 'minHz is above maxHz');
    this.range = minHz === undefined && maxHz === undefined ? undefined : range;
    this.applySettings();
  }

  /** An administrator's choice, which is also where the policy rests from then on. */
  setMode(hz: number): 'applied' | 'offered' {
    const mode = this.display.applyMode === undefined ? this.offerableMode(hz) : timerMode(hz);
    this.policy.setDefaultMode(mode);
    this.switchTo(mode);
    return this.display.info.mode.id === mode.id ? 'applied' : 'offered';
  }

  answerOffer(modeId: number, applied: boolean): void {
    if (this.offered?.id !== modeId) return;
    // The compositor's word is not taken for it: the offer ends when the display shows the mode.
    if (applied) this.display.recheckMode();
    else this.reject();
  }

  onModesChanged(): void {
    const { modes, mode } = this.display.info;
    if (this.offered?.id === mode.id) this.endOffer();
    this.policy.setModes(modes, mode);
    this.owner.onRateChosen();
  }

  close(): void {
    this.policy.close();
    this.offerTimer.close();
  }

  private get canSetMode(): boolean {
    return this.display.applyMode !== undefined || this.context.modeSetter() !== undefined;
  }

  private offerableMode(hz: number): DisplayMode {
    const { name, modes, reason, device } = this.display.info;
    if (device === undefined) throw new Refusal('wrongState', `${name} has a fixed rate: ${reason}`);
    const distance = (mode: DisplayMode): number => Math.abs(hzOf(mode) / hz - 1);
    const mode = modes.reduce((best, each) => (distance(each) < distance(best) ? each : best));
    if (distance(mode) > RATE_TOLERANCE) {
      const rates = modes.map((each) => hzOf(each).toFixed(2)).join(', ');
      throw new Refusal('notFound', `${name} has no ${hz} Hz mode of its present size, only ${rates}`);
    }
    if (this.context.modeSetter() === undefined && mode.id !== this.display.info.mode.id) {
      throw new Refusal(
        'wrongState',
        `only a compositor can change the mode of ${name}, and none is registered`,
      );
    }
    return mode;
  }

  private onChoice(choice: Choice): void {
    this.choice = choice;
    if (this.owner.gone) return;
    this.switchTo(choice.mode);
    this.owner.onRateChosen();
  }

  private switchTo(mode: DisplayMode): void {
    if (mode.id === (this.offered ?? this.display.info.mode).id) return;
    const compositor = this.context.modeSetter();
    if (this.display.applyMode !== undefined) {
      this.display.applyMode(mode);
    } else if (compositor !== undefined) {
      this.offered = mode;
      this.offerTimer.armAt(this.context.time.now() + OFFER_TIMEOUT_NS);
      compositor.offerMode(this.owner.ref, mode);
      this.owner.onModeOffered();
    }
  }

  private reject(): void {
    const mode = this.offered;
    if (mode === undefined) return;
    this.endOffer();
    this.policy.rejectMode(mode);
    this.owner.onModeRejected(mode);
  }

  private endOffer(): void {
    this.offered = undefined;
    this.offerTimer.cancel();
  }
}

/** The range is one of refresh rates, so the configured floor under render rates still holds. */
function withRange(settings: PolicySettings, range: RateRange): PolicySettings {
  const narrowed = ({ render }: RateRanges): RateRanges => ({
    physical: range,
    render: { minHz: Math.min(render.minHz, range.maxHz), maxHz: range.maxHz },
  });
  return { ...settings, primary: narrowed(settings.primary), appRequest: narrowed(settings.appRequest) };
}
