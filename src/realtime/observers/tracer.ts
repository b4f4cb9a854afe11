// Streams what the scheduler does, under the track names that Android's traces use.

import { MS, SECOND } from '../../base/units.js';
import type { ScheduledDisplay } from '../../core/scheduler/scheduled-display.js';
import type { Scheduler, SchedulerObserver } from '../../core/scheduler/scheduler.js';
import { decimal } from '../../protocol/decimal.js';
import type { Notify, TraceEvent } from '../../protocol/notifications.js';
import { VSYNC_SOURCES } from '../../protocol/vocabulary.js';

const FLUSH_INTERVAL_NS = 50 * MS;
/** More than this between two flushes would make tracing delay the frames that it shows. */
const MAX_EVENTS_PER_FLUSH = 512;
/** A client words its own frame times. One that is further than this from now would squash the rest of the trace. */
const MAX_FRAME_DISTANCE_NS = 10 * SECOND;
const FLIPPING_TRACKS = ['HW_VSYNC', 'VSYNC-predicted', ...VSYNC_SOURCES.map((source) => `VSYNC-${source}`)];

interface TraceOutput {
  readonly notify: Notify;
  readonly socket: { readonly overflowing: boolean };
}

/** Returns what stops it. */
export function startTrace(scheduler: Scheduler, output: TraceOutput): () => void {
  const tracer = new Tracer(scheduler, output);
  const timer = scheduler.time.createTimer(() => {
    tracer.flush();
    timer.armAt(scheduler.time.now() + FLUSH_INTERVAL_NS);
  });
  timer.armAt(scheduler.time.now() + FLUSH_INTERVAL_NS);
  const removeObserver = scheduler.addObserver(tracer);
  return (): void => {
    removeObserver();
    timer.close();
  };
}

class Tracer implements Required<SchedulerObserver> {
  private events: TraceEvent[] = [];
  private lost = 0;
  private readonly counters = new Map<string, { value: number; timeNs: number }>();
  private readonly predictedUpToNs = new Map<string, number>();

  constructor(
    private readonly scheduler: Scheduler,
    private readonly output: TraceOutput,
  ) {
    for (const display of scheduler.displays.connected) {
      // So that a track on which nothing happens shows as flat, and is not missing.
      for (const track of FLIPPING_TRACKS) this.set(display, track, 0, scheduler.time.now());
      this.onHardwareVsync(display, display.schedule.hardware.state === 'enabled');
      this.onModel(display);
    }
  }

  onVblank(display: ScheduledDisplay, timeNs: number): void {
    this.toggle(display, 'HW_VSYNC', timeNs);
  }

  onHardwareVsync(display: ScheduledDisplay, enabled: boolean): void {
    this.set(display, 'HW_VSYNC_ON', Number(enabled), this.scheduler.time.now());
  }

  onModel(display: ScheduledDisplay): void {
    for (const [source, { workDurationNs }] of Object.entries(display.events.sources)) {
      this.set(display, `VsyncWorkDuration-${source}`, workDurationNs, this.scheduler.time.now());
    }
  }

  onEventSent: Required<SchedulerObserver>['onEventSent'] = (display, source, event) => {
    this.toggle(display, `VSYNC-${source}`, event.timestampNs);
  };

  onFrameReported: Required<SchedulerObserver>['onFrameReported'] = (
    client,
    { startNs },
    finishedNs,
    { causes },
  ) => {
    const nowNs = this.scheduler.time.now();
    if (Math.max(Math.abs(startNs - nowNs), Math.abs(finishedNs - nowNs)) > MAX_FRAME_DISTANCE_NS) return;
    const durationNs = Math.max(0, finishedNs - startNs);
    const label = causes.length === 0 ? 'on time' : causes.join(', ');
    this.add({
      group: 'Client frames',
      track: `${client.name} #${client.id}`,
      timeNs: decimal(startNs),
      durationNs,
      label,
    });
  };

  flush(): void {
    for (const display of this.scheduler.displays.connected) this.addPredictedVsyncs(display);
    if (this.output.socket.overflowing || this.events.length === 0) return;
    this.output.notify('trace', { events: this.events, lost: this.lost });
    this.events = [];
    this.lost = 0;
  }

  /** Read off the grid afterwards, which saves waking up for each. */
  private addPredictedVsyncs(display: ScheduledDisplay): void {
    const { grid } = display.schedule;
    const nowNs = this.scheduler.time.now();
    const sinceNs = Math.max(this.predictedUpToNs.get(display.name) ?? 0, nowNs - 2 * FLUSH_INTERVAL_NS);
    for (let number = grid.numberAfter(sinceNs); grid.timeOf(number) <= nowNs; number++) {
      this.toggle(display, 'VSYNC-predicted', grid.timeOf(number));
      this.predictedUpToNs.set(display.name, grid.timeOf(number) + grid.periodNs / 2);
    }
  }

  /** Android marks an instant by flipping a counter. Clients that wake together flip it once, and never in the past. */
  private toggle(display: ScheduledDisplay, track: string, timeNs: number): void {
    const last = this.counters.get(`${display.name} ${track}`);
    if (last === undefined || timeNs > last.timeNs)
      this.set(display, track, last?.value === 1 ? 0 : 1, timeNs);
  }

  private set(display: ScheduledDisplay, track: string, value: number, timeNs: number): void {
    const key = `${display.name} ${track}`;
    if (this.counters.get(key)?.value === value) return;
    this.counters.set(key, { value, timeNs });
    this.add({ group: display.name, track, timeNs: decimal(timeNs), value });
  }

  private add(event: TraceEvent): void {
    if (this.events.length < MAX_EVENTS_PER_FLUSH) this.events.push(event);
    else this.lost++;
  }
}
