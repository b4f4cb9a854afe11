import type { TopicLog } from '../../base/log-limiter.js';
import type { TimeKeeper } from '../../base/time-keeper.js';
import { US } from '../../base/units.js';
import type { WorkQueue } from '../../base/work-queue.js';
import type { SchedulerSettings } from '../../config/settings.js';
import type { ConnectParams, Transport } from '../../protocol/methods.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import { VsyncIds } from '../events/token-manager.js';
import type { VsyncPhase } from '../frames/vsync-configuration.js';
import { VsyncModulator } from '../frames/vsync-modulator.js';
import type { EventSender } from '../timing/vsync-dispatch-timer-queue.js';
import { Announcer } from './announcer.js';
import { Client, type ClientPort, type Peer } from './client.js';
import { Compositor } from './compositor.js';
import { DisplayRegistry } from './display-registry.js';
import { FrameRateOverrides } from './frame-rate-overrides.js';
import { FrameReports } from './frame-reports.js';
import type { Tap } from './observer.js';
import type { ScheduledDisplay } from './scheduled-display.js';

/** Wires the parts together. It makes no system call, so all of it runs on a fake clock. */
export class Scheduler {
  readonly ids: VsyncIds;
  readonly modulator: VsyncModulator;
  readonly announcer: Announcer;
  readonly displays: DisplayRegistry;
  readonly overrides = new FrameRateOverrides(this);
  readonly reports = new FrameReports(this);
  /** In the order of their ids. */
  readonly clients = new Set<Client>();
  readonly clientCounts: Record<Transport, number> = { json: 0, tube: 0, direct: 0 };
  taps: readonly Tap[] = [];
  phase: VsyncPhase = 'late';
  compositor: Compositor | undefined;
  private nextClientId = 1;

  constructor(
    readonly time: TimeKeeper,
    readonly sender: EventSender,
    work: WorkQueue,
    public settings: SchedulerSettings,
    readonly log: TopicLog,
  ) {
    // Ids start from the clock, so that one from before a restart is not mistaken for a new one.
    this.ids = new VsyncIds(1 + Math.floor(time.now() / US));
    this.modulator = new VsyncModulator(time);
    this.announcer = new Announcer(work, this.clients);
    this.displays = new DisplayRegistry(this);
    this.displays.startHeadless();
  }

  applySettings(settings: SchedulerSettings): void {
    this.settings = settings;
    for (const display of this.displays.all) {
      display.applySettings();
      this.overrides.apply(display);
    }
    this.displays.choosePacesetter();
  }

  attach(peer: Peer, params: ConnectParams, port: ClientPort): Client {
    const display =
      params.display === undefined ? this.displays.pacesetter : this.displays.find(params.display);
    const client = new Client(this.nextClientId++, peer, params, port, display, this.overrides);
    this.clients.add(client);
    this.clientCounts[client.transport]++;
    this.announcer.visit([client], () => client.refreshOverride());
    return client;
  }

  detach(client: Client): void {
    if (this.compositor?.client === client) {
      this.compositor.close();
      this.setCompositor(undefined);
    }
    client.close();
    this.clients.delete(client);
    this.clientCounts[client.transport]--;
    this.displays.dropForgotten();
  }

  registerCompositor(client: Client, wantsHints: boolean): void {
    if (this.compositor !== undefined) {
      throw new RpcError(
        ErrorCode.wrongState,
        `pid ${this.compositor.client.peer.pid} is the compositor already`,
      );
    }
    if (client.params.display !== undefined) {
      throw new RpcError(
        ErrorCode.wrongState,
        'the compositor follows the pacesetter; connect without a display',
      );
    }
    this.setCompositor(new Compositor(this, client, wantsHints));
  }

  /** Takes the modulator's answer. */
  setPhase(phase: VsyncPhase): void {
    // Only a compositor's frames run the modulator's counters down.
    const settled = this.compositor === undefined ? this.modulator.reset() : phase;
    if (settled === this.phase) return;
    this.phase = settled;
    for (const display of this.displays.all) display.applyDurations();
  }

  /** Returns what takes the tap off again. */
  addTap(tap: Tap): () => void {
    this.taps = [...this.taps, tap];
    return (): void => {
      this.taps = this.taps.filter((each) => each !== tap);
    };
  }

  onDisplayModel(display: ScheduledDisplay): void {
    display.modes.policy.setModeChangePending(display.modes.changing);
    if (display === this.displays.pacesetter) {
      this.setPhase(this.modulator.setRateChangePending(display.modes.changing));
      this.compositor?.followPacesetter();
    }
    for (const tap of this.taps) tap.onModel?.(display);
  }

  private setCompositor(compositor: Compositor | undefined): void {
    this.compositor = compositor;
    this.log(
      'info',
      'compositor',
      compositor ? `pid ${compositor.client.peer.pid} is the compositor` : 'the compositor left',
    );
    this.setPhase(this.modulator.phase);
    for (const display of this.displays.connected) display.modes.applySettings();
  }
}
