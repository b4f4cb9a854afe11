import type { TimeKeeper, Timer } from '../base/time-keeper.js';
import {
  type Display,
  type DisplayInfo,
  type DisplayListener,
  type DisplayMode,
  timerMode,
} from '../core/timing/display.js';

export function timerDisplayInfo(
  name: string,
  reason: string,
  hz: number,
  otherHz: readonly number[],
): DisplayInfo {
  const modes = [...new Set([hz, ...otherHz])].sort((a, b) => a - b).map(timerMode);
  return { name, source: 'timer', reason, mode: timerMode(hz), modes };
}

/**
 * A display made of a timer. Its vblanks lie at whole periods from the clock's zero, so they keep their phase
 * across a restart of the daemon.
 */
export class TimerDisplay implements Display {
  readonly applyMode?: (mode: DisplayMode) => void;
  private readonly timer: Timer;
  private listener: DisplayListener | undefined;
  private sequence = 0;
  private lastIndex: number | undefined;
  private dueIndex: number | undefined;

  constructor(
    private readonly time: TimeKeeper,
    public info: DisplayInfo,
  ) {
    this.timer = time.createTimer(() => this.onTimer());
    // One that stands in for a connector has the connector's mode.
    if (info.device !== undefined) return;
    this.applyMode = (mode): void => {
      const listed = info.modes.some(({ id }) => id === mode.id);
      this.setInfo({ ...info, mode, modes: listed ? info.modes : [...info.modes, mode] });
    };
  }

  open(listener: DisplayListener): void {
    this.listener = listener;
  }

  requestVblank(): void {
    if (this.dueIndex !== undefined) return;
    const past = Math.floor(this.time.now() / this.info.mode.periodNs);
    // The very first answer is the vblank just gone, so that no client has to wait for the phase.
    this.dueIndex = this.lastIndex === undefined ? past : Math.max(past, this.lastIndex) + 1;
    this.timer.armAt(this.dueIndex * this.info.mode.periodNs);
  }

  recheckMode(): void {
    // The timestamps are made from `info`, so they always fit it.
  }

  setInfo(info: DisplayInfo): void {
    if (info.mode.periodNs !== this.info.mode.periodNs) {
      this.timer.cancel();
      this.dueIndex = undefined;
      this.lastIndex = Math.floor(this.time.now() / info.mode.periodNs);
    }
    this.info = info;
    this.listener?.onInfoChanged();
  }

  close(): void {
    this.timer.close();
  }

  private onTimer(): void {
    const index = this.dueIndex as number;
    this.sequence += index - (this.lastIndex ?? index);
    this.lastIndex = index;
    this.dueIndex = undefined;
    this.listener?.onVblank(index * this.info.mode.periodNs, this.sequence);
  }
}
