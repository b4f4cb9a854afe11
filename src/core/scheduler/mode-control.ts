import type { Timer } from '../../base/time-keeper.js';
import { SECOND } from '../../base/units.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import { type Choice, RefreshRatePolicy } from '../policy/refresh-rate-policy.js';
import type { Display, DisplayMode } from '../timing/display.js';
import { timerMode } from '../timing/display.js';
import type { ScheduledDisplay } from './scheduled-display.js';
import type { Scheduler } from './scheduler.js';

/** An offered mode that has not shown on the display by then counts as rejected. */
const OFFER_TIMEOUT_NS = 5 * SECOND;
/** `setMode` with 60 finds a mode of 59.94. */
const RATE_TOLERANCE = 0.01;

const hzOf = (mode: DisplayMode): number => SECOND / mode.periodNs;

/** Carries out a display's refresh rate policy: by itself on a timer display, through the compositor on a real one. */
export class ModeControl {
  readonly policy: RefreshRatePolicy;
  contentOverrides: ReadonlyMap<number, number> = new Map();
  private choice: Choice | undefined;
  private offered: DisplayMode | undefined;
  private range: { minHz: number; maxHz: number } | undefined;
  private announced: { modeId: number; renderDivisor: number };
  private readonly offerTimer: Timer;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly owner: ScheduledDisplay,
    private readonly display: Display,
  ) {
    const { modes, mode } = display.info;
    this.announced = { modeId: mode.id, renderDivisor: 1 };
    this.offerTimer = scheduler.time.createTimer(() => this.reject());
    this.policy = new RefreshRatePolicy(scheduler.time, scheduler.settings.policy, modes, mode, {
      onChoice: (choice) => this.onChoice(choice),
      onOverrides: (hzByUid) => {
        this.contentOverrides = new Map(hzByUid);
        scheduler.overrides.apply(owner);
      },
      onKernelIdle: (expired) => owner.schedule.setKernelIdle(expired),
    });
  }

  /** A divisor holds only for the mode that it was chosen with. */
  get renderDivisor(): number {
    return this.choice?.mode.id === this.display.info.mode.id ? this.choice.renderDivisor : 1;
  }

  get changing(): boolean {
    return this.offered !== undefined || this.owner.schedule.reactor.confirming;
  }

  applySettings(): void {
    const { settings, compositor } = this.scheduler;
    const { range } = this;
    const ranges = range && { physical: range, render: { minHz: 0, maxHz: range.maxHz } };
    this.policy.setSettings(
      ranges ? { ...settings.policy, primary: ranges, appRequest: ranges } : settings.policy,
    );
    const canSwitch = this.display.applyMode !== undefined || compositor !== undefined;
    this.policy.setModeSwitching(settings.modeSwitching && canSwitch);
    if (compositor === undefined) this.reject();
  }

  /** In place of the configured ranges; with neither bound, back to them. */
  setRange(minHz: number | undefined, maxHz: number | undefined): void {
    const range = { minHz: minHz ?? 0, maxHz: maxHz ?? Number.POSITIVE_INFINITY };
    if (range.minHz > range.maxHz) throw new RpcError(ErrorCode.invalidParams, 'minHz is above maxHz');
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
    this.onRateChanged();
  }

  close(): void {
    this.policy.close();
    this.offerTimer.close();
  }

  private offerableMode(hz: number): DisplayMode {
    const { name, modes, reason, device } = this.display.info;
    if (device === undefined) throw new RpcError(ErrorCode.wrongState, `${name} has a fixed rate: ${reason}`);
    const distance = (mode: DisplayMode): number => Math.abs(hzOf(mode) / hz - 1);
    const mode = modes.reduce((best, each) => (distance(each) < distance(best) ? each : best));
    if (distance(mode) > RATE_TOLERANCE) {
      const rates = modes.map((each) => hzOf(each).toFixed(2)).join(', ');
      throw new RpcError(
        ErrorCode.notFound,
        `${name} has no ${hz} Hz mode of its present size, only ${rates}`,
      );
    }
    if (this.scheduler.compositor === undefined && mode.id !== this.display.info.mode.id) {
      throw new RpcError(
        ErrorCode.wrongState,
        `only a compositor can change the mode of ${name}, and none is registered`,
      );
    }
    return mode;
  }

  private onChoice(choice: Choice): void {
    this.choice = choice;
    if (this.owner.gone) return;
    this.switchTo(choice.mode);
    this.onRateChanged();
  }

  private switchTo(mode: DisplayMode): void {
    if (mode.id === (this.offered ?? this.display.info.mode).id) return;
    const { compositor, time } = this.scheduler;
    if (this.display.applyMode !== undefined) {
      this.display.applyMode(mode);
    } else if (compositor !== undefined) {
      this.offered = mode;
      this.offerTimer.armAt(time.now() + OFFER_TIMEOUT_NS);
      compositor.client.port.notify('modeOffered', { ...this.owner.about, mode });
      this.owner.publish();
    }
  }

  private reject(): void {
    const mode = this.offered;
    if (mode === undefined) return;
    this.endOffer();
    this.policy.rejectMode(mode);
    this.scheduler.log(
      'info',
      'modes',
      `the compositor did not set ${this.owner.name} to ${hzOf(mode).toFixed(2)} Hz`,
    );
    this.scheduler.announcer.toSubscribers('modeChanged', 'modeRejected', { ...this.owner.about, mode });
    this.owner.publish();
  }

  private endOffer(): void {
    this.offered = undefined;
    this.offerTimer.cancel();
  }

  private onRateChanged(): void {
    const { owner, renderDivisor, scheduler } = this;
    const { mode } = this.display.info;
    const divisorChanged = renderDivisor !== owner.events.renderDivisor;
    owner.applyDurations();
    if (divisorChanged) owner.refreshDirectClients();
    scheduler.displays.alignFollowers();
    // Idle means that nobody draws, and an event would only wake them to do so.
    const isIdleSwitch = this.choice?.reason === 'idle' && this.choice.mode.id === mode.id;
    if (isIdleSwitch || (mode.id === this.announced.modeId && renderDivisor === this.announced.renderDivisor))
      return;
    this.announced = { modeId: mode.id, renderDivisor };
    scheduler.log(
      'info',
      'modes',
      `${owner.name} is set to ${hzOf(mode).toFixed(3)} Hz, render divisor ${renderDivisor}`,
    );
    const params = { ...owner.about, mode, periodNs: mode.periodNs, renderDivisor };
    scheduler.announcer.toSubscribers('modeChanged', 'modeChanged', params);
    scheduler.compositor?.queue.scheduleConfigure();
  }
}
