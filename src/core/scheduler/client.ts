import { US } from '../../base/units.js';
import type { VsyncSource } from '../events/event-thread.js';
import { type EventSink, EventThreadConnection } from '../events/event-thread-connection.js';
import type { VsyncEvent } from '../events/vsync-event.js';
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

/** When a client is woken. What is left out follows its source. */
export interface Durations {
  /** Counted back from the start of blanking. It takes the place of the other two. */
  readonly wakeBeforeNs?: number;
  readonly workDurationNs?: number;
  readonly readyDurationNs?: number;
  /** Learns a shorter work duration from reported frames. */
  readonly adaptive?: boolean;
}

export interface ClientOptions extends Durations {
  readonly name?: string;
  readonly source?: VsyncSource;
  /** Without it, the client follows the pacesetter. */
  readonly display?: string;
  readonly waitForDisplay?: boolean;
  readonly events?: readonly Subscription[];
  readonly transport?: Transport;
}

/** Sends events and notices to one client. */
export interface ClientPort extends EventSink {
  readonly notify: SendNotice;
}

/** One connected program: an EventThread connection, and a layer for the refresh rate policy. */
export class Client implements EventSink {
  readonly connection: EventThreadConnection;
  readonly name: string;
  readonly transport: Transport;
  layer: Layer;
  vote: Vote | undefined;
  /** Once it has reported a frame. */
  frames: FrameStats | undefined;
  durations: Durations = {};
  private framesWanted = false;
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
    this.overrideHz = overrides.hzFor(peer.uid);
    this.connection = new EventThreadConnection(display.events, options.source ?? 'app', this);
    this.setDurations(options);
    this.connection.setFrameRateOverride(this.overrideHz);
    this.layer = display.modes.policy.addLayer();
    display.countClient(1);
    // A direct client that never says otherwise may want frames at any time.
    this.setFramesWanted(true);
  }

  get timing(): ClientTiming {
    return {
      workDurationNs: this.workDurationNs ?? null,
      readyDurationNs: this.readyDuration === undefined ? null : this.connection.durations.readyDurationNs,
      overrideDivisor: this.connection.vsyncsPerFrame / this.display.events.renderDivisor,
      minStep: this.display.events.minStep,
    };
  }

  /** The rate that its own vote holds it to, if any. */
  get pacedHz(): number | undefined {
    return this.vote && this.display.modes.policy.pacedHz(this.vote, this.display.renderHz);
  }

  sendVsync(event: VsyncEvent): void {
    this.port.sendVsync(event);
    // With a thousand clients, each object that a frame touches is a cache miss, and most clients never vote.
    if (this.vote !== undefined) this.layer.recordFrameTaken();
  }

  subscribes(subscription: Subscription): boolean {
    return this.options.events?.includes(subscription) === true;
  }

  /** Replaces all of them, and forgets what was learned. */
  setDurations(durations: Durations): void {
    this.durations = durations;
    this.adaptive = undefined;
    this.setWorkDuration(this.askedWorkNs);
  }

  /** A direct client times its own frames, so it has to say whether it wants any. */
  setFramesWanted(wanted: boolean): void {
    if (this.transport !== 'direct' || wanted === this.framesWanted) return;
    this.framesWanted = wanted;
    this.display.schedule.countDirectClient(wanted ? 1 : -1);
    this.layer.setTakesFramesUnseen(wanted);
  }

  setVote(vote: Vote | undefined): void {
    this.vote = vote;
    this.layer.setVote(vote);
    this.refreshOverride();
  }

  setProperties(properties: LayerProperties): void {
    this.properties = { ...this.properties, ...properties };
    this.layer.setProperties(this.properties);
  }

  /** Learns from how long a frame took, if the client asked for that. */
  adaptTo(workNs: number): void {
    if (this.durations.adaptive !== true) return;
    this.adaptive ??= new AdaptiveWorkDuration();
    this.adaptive.record(workNs);
    const maxNs = this.askedWorkNs ?? this.display.events.sources[this.connection.source].workDurationNs;
    const steps = Math.ceil(this.adaptive.durationNs(maxNs) / ADAPTIVE_STEP_NS);
    const learnedNs = steps * ADAPTIVE_STEP_NS < maxNs ? steps * ADAPTIVE_STEP_NS : this.askedWorkNs;
    if (learnedNs === this.workDurationNs) return;
    this.setWorkDuration(learnedNs);
    this.sendTiming();
  }

  /** Applies its user's override or else the pace of its own vote, and tells it of any change. */
  refreshOverride(): void {
    const { pacedHz } = this;
    const hz = this.overrides.hzFor(this.peer.uid) ?? pacedHz;
    if (hz !== this.overrideHz) {
      this.overrideHz = hz;
      this.connection.setFrameRateOverride(hz);
      this.sendTiming();
    }
    if (!this.subscribes('frameRateOverride')) return;
    const overrides = this.overrides.visibleTo(this.peer, pacedHz);
    if (JSON.stringify(overrides) === this.announcedOverrides) return;
    this.announcedOverrides = JSON.stringify(overrides);
    this.port.notify('frameRateOverride', { ...this.display.ref, overrides });
  }

  /** Also makes a direct client read the page again. */
  sendTiming(): void {
    if (this.transport === 'direct') this.port.notify('timing', this.timing);
  }

  moveTo(display: ScheduledDisplay): void {
    const { framesWanted } = this;
    this.leaveDisplay();
    this.display = display;
    this.layer = display.modes.policy.addLayer();
    this.layer.setVote(this.vote);
    this.setProperties({});
    display.countClient(1);
    this.setFramesWanted(framesWanted);
    this.connection.moveTo(display.events);
  }

  close(): void {
    this.connection.setVsyncRate(0);
    this.leaveDisplay();
  }

  private get askedWorkNs(): number | undefined {
    return this.durations.wakeBeforeNs ?? this.durations.workDurationNs;
  }

  private get readyDuration(): number | 'blanking' | undefined {
    return this.durations.wakeBeforeNs === undefined ? this.durations.readyDurationNs : 'blanking';
  }

  private setWorkDuration(workDurationNs: number | undefined): void {
    this.workDurationNs = workDurationNs;
    this.connection.setDurations(workDurationNs, this.readyDuration);
  }

  private leaveDisplay(): void {
    this.setFramesWanted(false);
    this.display.modes.policy.removeLayer(this.layer);
    this.display.countClient(-1);
  }
}
