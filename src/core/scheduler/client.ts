import { US } from '../../base/units.js';
import type { ConnectParams, LayerProperties, Timing, Transport } from '../../protocol/methods.js';
import type { Notify } from '../../protocol/notifications.js';
import { type EventSink, EventThreadConnection } from '../events/event-thread-connection.js';
import { AdaptiveWorkDuration } from '../frames/adaptive-work-duration.js';
import type { FrameStats } from '../frames/frame-stats.js';
import type { Layer } from '../policy/layer.js';
import type { Vote } from '../policy/vote.js';
import type { Subscription } from './announcer.js';
import type { FrameRateOverrides } from './frame-rate-overrides.js';
import type { ScheduledDisplay } from './scheduled-display.js';

/** A learned duration moves in steps of this, so that it does not change on every frame. */
const ADAPTIVE_STEP_NS = 250 * US;

export interface Peer {
  readonly pid: number;
  readonly uid: number;
  readonly admin: boolean;
}

/** The way to a client. */
export interface ClientPort extends EventSink {
  readonly notify: Notify;
}

/** One connected program: an EventThread connection, and a layer for the refresh rate policy. */
export class Client {
  readonly connection: EventThreadConnection;
  readonly name: string;
  readonly transport: Transport;
  layer: Layer;
  vote: Vote | undefined;
  /** Once it has reported a frame. */
  frames: FrameStats | undefined;
  private properties: LayerProperties = {};
  private adaptive: AdaptiveWorkDuration | undefined;
  private workDurationNs: number | undefined;
  private overrideHz: number | undefined;
  private announcedOverrides = '[]';

  constructor(
    readonly id: number,
    readonly peer: Peer,
    readonly params: ConnectParams,
    readonly port: ClientPort,
    public display: ScheduledDisplay,
    private readonly overrides: FrameRateOverrides,
  ) {
    this.name = params.name || 'unnamed';
    this.transport = params.transport ?? 'json';
    this.workDurationNs = params.workDurationNs;
    this.overrideHz = overrides.hzFor(display, peer.uid);
    this.connection = new EventThreadConnection(display.events, params.source ?? 'app', port);
    this.connection.setDurations(params.workDurationNs, params.readyDurationNs);
    this.connection.setFrameRateOverride(this.overrideHz);
    this.layer = display.modes.policy.addLayer(peer.uid);
    display.setAttached(this, true);
  }

  get timing(): Timing {
    return {
      workDurationNs: this.workDurationNs ?? null,
      readyDurationNs: this.params.readyDurationNs ?? null,
      overrideDivisor: this.connection.vsyncsPerFrame / this.display.events.renderDivisor,
    };
  }

  subscribes(subscription: Subscription): boolean {
    return this.params.events?.includes(subscription) === true;
  }

  setVote(vote: Vote | undefined): void {
    this.vote = vote;
    this.layer.setVote(vote);
  }

  setProperties(properties: LayerProperties): void {
    this.properties = { ...this.properties, ...properties };
    this.layer.setProperties(this.properties);
  }

  /** Learns from how long a frame took, if the client asked for that. */
  adaptTo(workNs: number): void {
    if (this.params.adaptive !== true) return;
    this.adaptive ??= new AdaptiveWorkDuration();
    this.adaptive.record(workNs);
    const maxNs =
      this.params.workDurationNs ?? this.display.events.sources[this.connection.source].workDurationNs;
    const steps = Math.ceil(this.adaptive.durationNs(maxNs) / ADAPTIVE_STEP_NS);
    const learnedNs =
      steps * ADAPTIVE_STEP_NS < maxNs ? steps * ADAPTIVE_STEP_NS : this.params.workDurationNs;
    if (learnedNs === this.workDurationNs) return;
    this.workDurationNs = learnedNs;
    this.connection.setDurations(learnedNs, this.params.readyDurationNs);
    this.sendTiming();
  }

  refreshOverride(): void {
    const hz = this.overrides.hzFor(this.display, this.peer.uid);
    if (hz !== this.overrideHz) {
      this.overrideHz = hz;
      this.connection.setFrameRateOverride(hz);
      this.sendTiming();
    }
    if (!this.subscribes('frameRateOverride')) return;
    const overrides = this.overrides.visibleTo(this.peer, this.display);
    if (JSON.stringify(overrides) === this.announcedOverrides) return;
    this.announcedOverrides = JSON.stringify(overrides);
    this.port.notify('frameRateOverride', { ...this.display.about, overrides });
  }

  /** Also makes a direct client read the page again. */
  sendTiming(): void {
    if (this.transport === 'direct') this.port.notify('timing', this.timing);
  }

  moveTo(display: ScheduledDisplay): void {
    this.leaveDisplay();
    this.display = display;
    this.layer = display.modes.policy.addLayer(this.peer.uid);
    this.setVote(this.vote);
    this.setProperties({});
    display.setAttached(this, true);
    this.connection.moveTo(display.events);
  }

  close(): void {
    this.connection.setVsyncRate(0);
    this.leaveDisplay();
  }

  private leaveDisplay(): void {
    this.display.modes.policy.removeLayer(this.layer);
    this.display.setAttached(this, false);
  }
}
