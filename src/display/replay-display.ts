import type { TimeKeeper, Timer } from '../base/time-keeper.js';
import { SECOND } from '../base/units.js';
import type { Display, DisplayInfo, DisplayListener } from '../core/timing/display.js';
import type { DisplayTrace } from '../traces/load-trace.js';
import { timerDisplayInfo } from './timer-display.js';

/** Plays recorded vblanks from now on, with all their jitter and gaps, and starts over at the end. */
export class ReplayDisplay implements Display {
  readonly info: DisplayInfo;
  private readonly timer: Timer;
  private readonly startNs: number;
  private readonly lapNs: number;
  private readonly lapVsyncs: number;
  private listener: DisplayListener | undefined;
  /** Counted on through the laps. */
  private dueIndex = -1;
  private requested = false;

  constructor(
    private readonly time: TimeKeeper,
    private readonly trace: DisplayTrace,
    name: string,
    reason: string,
  ) {
    const info = timerDisplayInfo(name, reason, SECOND / trace.nominalPeriodNs, []);
    const mode = { ...info.mode, blankingNs: trace.blankingNs ?? 0 };
    this.info = { ...info, mode, modes: [mode], replayed: true };
    this.timer = time.createTimer(() => this.onTimer());
    this.startNs = time.now();
    // One mean period joins the end to the start, so that a steady recording stays steady across the seam.
    const vsyncs = trace.sequences.at(-1) as number;
    this.lapVsyncs = vsyncs + 1;
    this.lapNs = ((trace.timesNs.at(-1) as number) / vsyncs) * this.lapVsyncs;
  }

  open(listener: DisplayListener): void {
    this.listener = listener;
  }

  requestVblank(): void {
    if (this.requested) return;
    this.requested = true;
    const nowNs = this.time.now();
    const lapStart = Math.floor((nowNs - this.startNs) / this.lapNs) * this.trace.timesNs.length;
    this.dueIndex = Math.max(this.dueIndex + 1, lapStart);
    while (this.timeAt(this.dueIndex) < nowNs) this.dueIndex++;
    this.timer.armAt(this.timeAt(this.dueIndex));
  }

  recheckMode(): void {
    // A change of rate in the recording is left for the model to find, as an unannounced one would be.
  }

  close(): void {
    this.timer.close();
  }

  private timeAt(index: number): number {
    return this.startNs + lapped(this.trace.timesNs, index, this.lapNs);
  }

  private onTimer(): void {
    this.requested = false;
    this.listener?.onVblank(
      this.timeAt(this.dueIndex),
      lapped(this.trace.sequences, this.dueIndex, this.lapVsyncs),
    );
  }
}

function lapped(values: Float64Array, index: number, perLap: number): number {
  return Math.floor(index / values.length) * perLap + (values[index % values.length] as number);
}
