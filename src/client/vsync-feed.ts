import { monotonicNs } from '../os/alarm.js';
import { mapReadOnly } from '../os/shared-memory.js';
import type { VsyncEvent } from '../protocol/event-record.js';
import type { ResultOf } from '../protocol/methods.js';
import { FLAG_HELD, ModelPage, type PublishedModel } from '../protocol/model-page.js';
import type { Timing, VsyncSource } from '../protocol/vocabulary.js';
import type { VsyncParams } from '../protocol/vsync-params.js';
import { paramsToEvent } from '../protocol/vsync-params.js';
import { cadenceOfEvent, cadenceOfPage } from './cadence.js';
import type { Link } from './link.js';
import { type Cadence, LocalTicker, latestEvent } from './local-ticker.js';
import { SilenceWatch } from './silence-watch.js';
import { TubeReader } from './tube-reader.js';

/** At high rates a frame's delay is ordinary, and no sign that the client was blocked. */
const MIN_STALE_NS = 12e6;

/**
 * Keeps the client's wish for frames with whoever can serve it: the daemon, or a local timer in direct mode and
 * while the daemon is away. Whichever it is, the client sees one stream that never repeats a vsync.
 */
export class VsyncFeed {
  private rate = 0;
  private wantsOne = false;
  private daemonRate = 0;
  private daemonOwesOne = false;
  private tube: TubeReader | undefined;
  private page: ModelPage | undefined;
  private model: PublishedModel | undefined;
  private timing: Timing | undefined;
  private cadence: Cadence | undefined;
  private ticker: LocalTicker | undefined;
  private silence: SilenceWatch | undefined;
  /** The newest event that was seen, delivered or not. */
  private reference: VsyncEvent | undefined;
  private lastPresentNs = 0;
  private lastCount = Number.NEGATIVE_INFINITY;
  private countOffset = 0;
  private passedOver = false;
  private newestJson: VsyncParams | undefined;
  private changedHands = false;
  private closed = false;

  constructor(
    private readonly link: Link,
    private readonly source: VsyncSource,
    private readonly deliver: (event: VsyncEvent) => void,
  ) {}

  setVsyncRate(rate: number): void {
    this.rate = rate;
    this.wantsOne = false;
    this.sync();
  }

  requestNextVsync(): void {
    if (this.rate === 0) this.wantsOne = true;
    this.sync();
  }

  /** From now on, a daemon that falls silent counts as away. */
  watchForSilence(): void {
    this.silence = new SilenceWatch(
      () => this.link.call('getLatestVsyncEventData', {}),
      () => {
        this.changedHands = true;
        if (this.silence?.silent) this.freezeCadence();
        this.sync();
      },
    );
  }

  async latest(): Promise<VsyncEvent> {
    const cadence = this.localCadence();
    const event = cadence
      ? latestEvent(cadence)
      : paramsToEvent(await this.link.call('getLatestVsyncEventData', {}));
    return { ...event, count: event.count + this.countOffset };
  }

  async onUp({ transport, timing }: ResultOf<'connect'>, fd: number | undefined): Promise<void> {
    if (transport === 'tube') this.tube = new TubeReader(fd as number, (event) => this.accept(event));
    if (transport === 'direct') this.page = new ModelPage(mapReadOnly(fd as number));
    this.daemonRate = 0;
    this.daemonOwesOne = false;
    this.changedHands = true;
    this.onTiming(timing);
    // So that there is a model to tick from, should the daemon go before the first event.
    if (this.reference === undefined) {
      const event = paramsToEvent(await this.link.call('getLatestVsyncEventData', {}));
      this.reference ??= event;
    }
  }

  onDown(): void {
    this.freezeCadence();
    this.page = undefined;
    this.tube?.close();
    this.tube = undefined;
    this.sync();
  }

  onTiming(timing: Timing): void {
    this.timing = timing;
    this.model = undefined;
    this.sync();
  }

  /** Waits until the socket is read dry, so that a backlog yields one event. */
  onJsonVsync(params: VsyncParams): void {
    const waiting = this.newestJson !== undefined;
    this.newestJson = params;
    if (waiting) return;
    setImmediate(() => {
      const event = paramsToEvent(this.newestJson as VsyncParams);
      this.newestJson = undefined;
      this.accept(event);
    });
  }

  close(): void {
    this.closed = true;
    this.silence?.expectEvent(false);
    this.tube?.close();
    this.ticker?.close();
  }

  /** Goes on from the last that is known of the display. */
  private freezeCadence(): void {
    const published = this.page === undefined ? undefined : this.cadence;
    this.cadence = published
      ? { ...published, synthetic: true }
      : cadenceOfEvent(this.reference as VsyncEvent);
    this.model = undefined;
  }

  /** Undefined where it is the daemon that ticks. */
  private localCadence(): Cadence | undefined {
    if (!this.link.isUp || this.silence?.silent) return this.cadence;
    const model = this.page?.read();
    if (model === undefined) return undefined;
    if (model !== this.model) this.cadence = cadenceOfPage(model, this.source, this.timing as Timing);
    this.model = model;
    return (model.flags & FLAG_HELD) === 0 ? this.cadence : undefined;
  }

  private sync(): void {
    if (this.closed) return;
    const cadence = this.localCadence();
    if (cadence === undefined) this.askDaemon(this.rate, this.wantsOne);
    else if (this.link.isUp) this.askDaemon(0, false);

    if (cadence === undefined || (this.rate === 0 && !this.wantsOne)) {
      this.ticker?.cancel();
      return;
    }
    this.ticker ??= new LocalTicker({
      cadence: (): Cadence | undefined => {
        const current = this.localCadence();
        if (current === undefined) this.sync();
        return current;
      },
      onTick: (event: VsyncEvent): void => this.accept(event),
    });
    this.ticker.arm(cadence, this.rate, this.lastPresentNs);
  }

  private askDaemon(rate: number, one: boolean): void {
    if (rate !== this.daemonRate || (this.daemonOwesOne && !one)) this.link.tell('setVsyncRate', { rate });
    if (one && !this.daemonOwesOne) this.link.tell('requestNextVsync', {});
    this.silence?.expectEvent(one);
    this.daemonRate = rate;
    this.daemonOwesOne = one;
  }

  private accept(event: VsyncEvent): void {
    if (this.closed) return;
    this.daemonOwesOne = false;
    this.silence?.expectEvent(false);
    this.reference = event;
    try {
      if ((this.rate > 0 || this.wantsOne) && this.isFresh(event)) this.handOver(event);
    } finally {
      this.sync();
    }
  }

  private isFresh(event: VsyncEvent): boolean {
    if (event.injected) return true;
    const { frameIntervalNs } = event;
    // Around a restart, the local timer and the daemon may both tick for one vsync.
    const sameVsyncNs = this.changedHands ? frameIntervalNs / 2 : 0;
    if (Number(event.expectedPresentNs) <= this.lastPresentNs + sameVsyncNs) return false;
    const lateNs = monotonicNs() - Number(event.timestampNs);
    // The client was blocked, and a current frame is at most one away. Once only, or a busy client would starve.
    if (!this.passedOver && lateNs > Math.max(MIN_STALE_NS, frameIntervalNs * Math.max(1, this.rate))) {
      this.passedOver = true;
      return false;
    }
    return true;
  }

  private handOver(event: VsyncEvent): void {
    this.passedOver = false;
    this.changedHands = false;
    this.wantsOne = false;
    if (!event.injected) this.lastPresentNs = Number(event.expectedPresentNs);
    // A new daemon counts from the start.
    if (event.count + this.countOffset <= this.lastCount) {
      this.countOffset = this.lastCount + Math.max(1, this.rate) - event.count;
    }
    this.lastCount = event.count + this.countOffset;
    this.deliver(this.countOffset === 0 ? event : { ...event, count: this.lastCount });
  }
}
