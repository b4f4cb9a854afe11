import { US } from '../base/units.js';
import type { VsyncEvent } from '../protocol/event-record.js';
import { paramsToEvent, type VsyncParams } from '../protocol/vsync-params.js';
import { cadenceOfEvent, newestDueEvent } from './cadence.js';
import { DaemonRequests } from './daemon-requests.js';
import { EventStream, isStale } from './event-stream.js';
import { FramesWanted } from './frames-wanted.js';
import type { Greeting, Link } from './link.js';
import type { LocalModel } from './local-model.js';
import { type FrameRequest, LocalTicker, NEXT_VSYNC } from './local-ticker.js';
import { TubeReader } from './tube-reader.js';

/** A prediction may move by this much between a request and its event. */
const NOT_BEFORE_TOLERANCE_NS = BigInt(500 * US);

/** Delivers vsync events from the daemon, or from a local timer in direct mode and while the daemon is down. */
export class VsyncFeed {
  /** Added to the daemon's counts, which start again when it does. */
  countOffset = 0;
  private lastCount = Number.NEGATIVE_INFINITY;
  private frameIntervalNs = 0;
  private request: FrameRequest | undefined;
  private readonly stream = new EventStream();
  private readonly daemon: DaemonRequests;
  private readonly ticker = new LocalTicker({
    beforeTick: (): void => this.update(),
    onTick: (event: VsyncEvent): void => this.onEvent(event),
  });
  private framesWanted: FramesWanted | undefined;
  private tube: TubeReader | undefined;
  private newestJson: VsyncParams | undefined;
  private closed = false;

  constructor(
    private readonly link: Link,
    private readonly model: LocalModel,
    private readonly deliver: (event: VsyncEvent) => void,
  ) {
    this.daemon = new DaemonRequests(link, () => this.frameIntervalNs);
  }

  /** Whether it is the local timer that ticks. */
  get isLocal(): boolean {
    return !this.link.isUp || this.model.isSelfTimed;
  }

  setVsyncRate(rate: number): void {
    if (rate === 0) this.framesWanted?.stop();
    if (rate === 0 || rate !== this.request?.rate)
      this.request = rate > 0 ? { rate, notBeforeNs: 0n } : undefined;
    this.update();
  }

  requestNextVsync(notBeforeNs: bigint): void {
    const { request } = this;
    if (request !== undefined && (request.rate > 0 || request.notBeforeNs === notBeforeNs)) return;
    this.request = notBeforeNs === 0n ? NEXT_VSYNC : { rate: 0, notBeforeNs };
    this.update();
  }

  /** Whether an event that was delivered has since been overtaken. */
  isStale(event: VsyncEvent): boolean {
    return !event.injected && isStale(event, this.request?.rate ?? 0);
  }

  /** Makes sure that another event comes in place of one that went unused. */
  requestAgain(): void {
    this.request ??= NEXT_VSYNC;
    this.update();
  }

  /** The client has asked the local model a question, so the daemon has to keep that true. */
  onModelUsed(): void {
    if (!this.closed) this.framesWanted?.touch();
  }

  onConnected({ transport, fd, latest }: Greeting): void {
    if (transport === 'tube') this.tube = new TubeReader(fd as number, (event) => this.onDaemonEvent(event));
    if (transport === 'direct') this.framesWanted ??= new FramesWanted(this.link, () => this.frameIntervalNs);
    this.frameIntervalNs = latest.frameIntervalNs;
    this.framesWanted?.reset();
    this.daemon.reset();
  }

  onDisconnected(): void {
    this.tube?.close();
    this.tube = undefined;
  }

  /** Waits until the socket is read dry, so that a backlog yields one event. */
  onJsonVsync(params: VsyncParams): void {
    const waiting = this.newestJson !== undefined;
    this.newestJson = params;
    if (waiting) return;
    setImmediate(() => {
      const event = paramsToEvent(this.newestJson as VsyncParams);
      this.newestJson = undefined;
      this.onDaemonEvent(event);
    });
  }

  /** Hands the request to whichever of the daemon and the local timer has to serve it now. */
  update(): void {
    if (this.closed) return;
    const { request, isLocal } = this;
    if (this.link.isUp) this.daemon.update(isLocal ? undefined : request);
    this.framesWanted?.update(request !== undefined);
    if (isLocal && request !== undefined)
      this.ticker.arm(this.model.cadence, request, this.stream.lastPresentNs);
    else this.ticker.cancel();
  }

  close(): void {
    this.closed = true;
    this.onDisconnected();
    this.framesWanted?.stop();
    this.ticker.close();
  }

  private onDaemonEvent(event: VsyncEvent): void {
    if (this.closed) return;
    this.link.silence.onHeard();
    this.model.onDaemonEvent(event);
    this.frameIntervalNs = event.frameIntervalNs;
    this.daemon.onEvent();
    this.onEvent(event);
  }

  private onEvent(event: VsyncEvent): void {
    const current = this.request && this.currentEvent(event, this.request);
    if (current !== undefined) this.handOver(current);
    this.update();
  }

  /** What to deliver for an event, if anything. */
  private currentEvent(event: VsyncEvent, { rate, notBeforeNs }: FrameRequest): VsyncEvent | undefined {
    // Injected times run apart from the clock.
    if (event.injected) return event;
    // It answers a request that has since been given a later time.
    if (event.expectedPresentNs < notBeforeNs - NOT_BEFORE_TOLERANCE_NS) return undefined;
    const verdict = this.stream.judge(event, rate);
    if (verdict !== 'replace') return verdict === 'deliver' ? event : undefined;
    return newestDueEvent(this.isLocal ? this.model.cadence : cadenceOfEvent(event), rate);
  }

  private handOver(event: VsyncEvent): void {
    const rate = this.request?.rate ?? 0;
    if (rate === 0) this.request = undefined;
    if (!event.injected) this.stream.onDelivered(event);
    this.frameIntervalNs = event.frameIntervalNs;
    if (event.count + this.countOffset <= this.lastCount)
      this.countOffset = this.lastCount + Math.max(1, rate) - event.count;
    this.lastCount = event.count + this.countOffset;
    this.deliver(this.countOffset === 0 ? event : { ...event, count: this.lastCount });
  }
}
