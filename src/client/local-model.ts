import { mapReadOnly } from '../os/shared-memory.js';
import type { VsyncEvent } from '../protocol/event-record.js';
import type { DurationParams } from '../protocol/methods.js';
import { FLAG_HELD, ModelPage, type PublishedModel } from '../protocol/model-page.js';
import type { Timing, VsyncSource } from '../protocol/vocabulary.js';
import { type Cadence, cadenceOfEvent, cadenceOfPage, withDurations } from './cadence.js';
import type { Greeting } from './link.js';

/** The shared page cannot be used in this process. The tube still can. */
export class PageError extends Error {}

/** What the client itself knows of the display: the shared page if it has one, or else the daemon's last event. */
export class LocalModel {
  private page: ModelPage | undefined;
  private timing!: Timing;
  private lastEvent!: VsyncEvent;
  private blankingNs = 0;
  private connected = false;
  /** The cadence stays the same object for as long as it is unchanged, which tells the ticker to keep its plan. */
  private cached: { model: PublishedModel | undefined; cadence: Cadence } | undefined;

  constructor(private readonly source: VsyncSource) {}

  /** Undefined unless the transport is direct. The page stays readable after the daemon has gone. */
  get published(): PublishedModel | undefined {
    return this.page?.read();
  }

  /** Whether a direct client may time its own frames. It may not while the daemon holds time. */
  get isSelfTimed(): boolean {
    return ((this.published?.flags ?? FLAG_HELD) & FLAG_HELD) === 0;
  }

  get cadence(): Cadence {
    const model = this.published;
    if (this.cached === undefined || this.cached.model !== model)
      this.cached = { model, cadence: this.compute(model) };
    return this.cached.cadence;
  }

  onConnected({ transport, fd, timing, latest, blankingNs }: Greeting): void {
    this.page = transport === 'direct' ? openPage(fd as number) : undefined;
    this.connected = true;
    // Release 0.1.0 sends none.
    this.blankingNs = blankingNs ?? 0;
    this.onTiming(timing);
    // No source's default work duration is over a frame.
    const sourceWorkNs = Math.min(Number(latest.deadlineNs - latest.timestampNs), latest.frameIntervalNs);
    this.lastEvent = withDurations(latest, timing.workDurationNs ?? sourceWorkNs, null);
  }

  onDisconnected(): void {
    this.connected = false;
    this.cached = undefined;
  }

  onTiming(timing: Timing): void {
    this.timing = timing;
    this.cached = undefined;
  }

  onDaemonEvent(event: VsyncEvent): void {
    this.lastEvent = event;
    this.cached = undefined;
  }

  /** Works out what the daemon would, so that new durations hold while it is down. */
  onDurations({ wakeBeforeNs, workDurationNs, readyDurationNs }: DurationParams): void {
    const blankingNs = this.published?.blankingNs ?? this.blankingNs;
    const whole = (ns: number | undefined): number | null => (ns === undefined ? null : Math.round(ns));
    const workNs = whole(wakeBeforeNs ?? workDurationNs);
    const readyNs = whole(wakeBeforeNs === undefined ? readyDurationNs : blankingNs);
    this.lastEvent = withDurations(this.lastEvent, workNs, readyNs);
    this.onTiming({ ...this.timing, workDurationNs: workNs, readyDurationNs: readyNs });
  }

  private compute(model: PublishedModel | undefined): Cadence {
    if (model === undefined) {
      // Nothing corrects this one, so it claims nothing about the screen.
      return {
        ...cadenceOfEvent(this.lastEvent),
        synthetic: true,
        uncertaintyNs: this.lastEvent.frameIntervalNs,
      };
    }
    const cadence = cadenceOfPage(model, this.source, this.timing);
    return this.connected && (model.flags & FLAG_HELD) === 0 ? cadence : { ...cadence, synthetic: true };
  }
}

function openPage(fd: number): ModelPage {
  try {
    const page = new ModelPage(mapReadOnly(fd));
    page.checkLayout();
    return page;
  } catch (error) {
    throw new PageError((error as Error).message);
  }
}
