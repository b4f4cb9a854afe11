import { US } from '../../base/units.js';
import type { VsyncSource } from '../events/event-thread.js';
import { type EventSink, EventThreadConnection } from '../events/event-thread-connection.js';
import { AdaptiveWorkDuration } from '../frames/adaptive-work-duration.js';
import type { FrameStats } from '../frames/frame-stats.js';
import type { Layer, LayerProperties } from '../policy/layer.js';
import type { Vote } from '../policy/vote.js';
import type { FrameRateOverrides } from './frame-rate-overrides.js';
import type { ClientTiming, SendNotice, Subscription } from './notices.js';
import type { ScheduledDisplay } from './scheduled-display.js';

/** A learned duration moves in steps of this, so that it does not change on every frame. */
const ADAPTIVE_STEP_NS = 250 * US;

export interface Peer {
  readonly pid: number;
  readonly uid: number;
  readonly admin: boolean;
}

export type Transport = 'json' | 'tube' | 'direct';

export interface ClientOptions {
  readonly name?: string;
  readonly source?: VsyncSource;
  /** Without it, the client follows the pacesetter. */
  readonly display?: string;
  readonly events?: readonly Subscription[];
  readonly transport?: Transport;
  readonly workDurationNs?: number;
  readonly readyDurationNs?: number;
  readonly adaptive?: boolean;
}

/** Sends events and notices to one client. */
export interface ClientPort extends EventSink {
  readonly notify: SendNotice;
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
    readonly options: ClientOptions,
    readonly port: ClientPort,
    public display: ScheduledDisplay,
    private readonly overrides: FrameRateOverrides,
  ) {
    this.name = options.name || 'unnamed';
    this.transport = options.transport ?? 'json';
    this.workDurationNs = options.workDurationNs;
    this.overrideHz = overrides.hzFor(peer.uid, display.modes.contentOverrides);
    this.connection = new EventThreadConnection(display.events, options.source ?? 'app', port);
    this.connection.setDurations(options.workDurationNs, options.readyDurationNs);
    this.connection.setFrameRateOverride(this.overrideHz);
    this.layer = display.modes.policy.addLayer(peer.uid);
    display.countClient(1);
  }

  get timing(): ClientTiming {
    return {
      workDurationNs: this.workDurationNs ?? null,
      readyDurationNs: this.options.readyDurationNs ?? null,
      overrideDivisor: this.connection.vsyncsPerFrame / this.display.events.renderDivisor,
    };
  }

  subscribes(subscription: Subscription): boolean {
    return this.options.events?.includes(subscription) === true;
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
    if (this.options.adaptive !== true) return;
    this.adaptive ??= new AdaptiveWorkDuration();
    this.adaptive.record(workNs);
    const maxNs =
      this.options.workDurationNs ?? this.display.events.sources[this.connection.source].workDurationNs;
    const steps = Math.ceil(this.adaptive.durationNs(maxNs) / ADAPTIVE_STEP_NS);
    const learnedNs =
      steps * ADAPTIVE_STEP_NS < maxNs ? steps * ADAPTIVE_STEP_NS : this.options.workDurationNs;
    if (learnedNs === this.workDurationNs) return;
    this.workDurationNs = learnedNs;
    this.connection.setDurations(learnedNs, this.options.readyDurationNs);
    this.sendTiming();
  }

  refreshOverride(): void {
    const hz = this.overrides.hzFor(this.peer.uid, this.display.modes.contentOverrides);
    if (hz !== this.overrideHz) {
      this.overrideHz = hz;
      this.connection.setFrameRateOverride(hz);
      this.sendTiming();
    }
    if (!this.subscribes('frameRateOverride')) return;
    const overrides = this.overrides.visibleTo(this.peer, this.display.modes.contentOverrides);
    if (JSON.stringify(overrides) === this.announcedOverrides) return;
    this.announcedOverrides = JSON.stringify(overrides);
    this.port.notify('frameRateOverride', { ...this.display.ref, overrides });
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
    display.countClient(1);
    this.connection.moveTo(display.events);
  }

  close(): void {
    this.connection.setVsyncRate(0);
    this.leaveDisplay();
  }

  private leaveDisplay(): void {
    this.display.modes.policy.removeLayer(this.layer);
    this.display.countClient(-1);
  }
}
