import type { TopicLog } from '../../base/log-limiter.js';
import { Refusal } from '../../base/refusal.js';
import type { TimeKeeper } from '../../base/time-keeper.js';
import { SECOND, US } from '../../base/units.js';
import type { WorkQueue } from '../../base/work-queue.js';
import { VsyncIds } from '../events/token-manager.js';
import type { Jank } from '../frames/jank.js';
import type { VsyncPhase } from '../frames/vsync-configuration.js';
import { VsyncModulator } from '../frames/vsync-modulator.js';
import type { Display } from '../timing/display.js';
import type { EventSender } from '../timing/vsync-dispatch-timer-queue.js';
import { Client, type ClientOptions, type ClientPort, type Peer } from './client.js';
import { ClientRegistry } from './client-registry.js';
import { Compositor, type CompositorPort } from './compositor.js';
import { DisplayRegistry } from './display-registry.js';
import { FrameRateOverrides } from './frame-rate-overrides.js';
import { FrameReports, type Reported, type ReportObserver } from './frame-reports.js';
import { type DisplayContext, type DisplayObserver, ScheduledDisplay } from './scheduled-display.js';
import type { SchedulerSettings } from './settings.js';

/** The next vblank, and one more in case the counter stood still. */
const MEASURING_PERIODS = 2.5;

/** Watches the scheduler without being part of it, as the shared pages, a recording and a trace do. */
export type SchedulerObserver = DisplayObserver & ReportObserver;

/**
 * Wires displays, clients and the compositor together; none of them knows this class.
 * It makes no system call, so all of it runs on a fake clock.
 */
export class Scheduler {
  readonly displays: DisplayRegistry;
  readonly clients: ClientRegistry;
  readonly overrides: FrameRateOverrides;
  readonly reports: FrameReports;
  readonly modulator: VsyncModulator;
  phase: VsyncPhase = 'late';
  compositor: Compositor | undefined;
  private readonly observers: SchedulerObserver[] = [];
  private readonly ids: VsyncIds;
  private nextClientId = 1;

  constructor(
    readonly time: TimeKeeper,
    readonly sender: EventSender,
    work: WorkQueue,
    private settings: SchedulerSettings,
    readonly log: TopicLog,
  ) {
    // Ids start from the clock, so that one from before a restart is not mistaken for a new one.
    this.ids = new VsyncIds(1 + Math.floor(time.now() / US));
    this.modulator = new VsyncModulator(time);
    this.clients = new ClientRegistry(work);
    this.overrides = new FrameRateOverrides(settings.overrideHzByUid);
    this.reports = new FrameReports(time, this.observers);
    const context = this.displayContext();
    this.displays = new DisplayRegistry(time, (id, display) => new ScheduledDisplay(id, display, context), {
      onHotplug: (display) => this.onHotplug(display),
      onPacesetterChanged: () => this.onPacesetterChanged(),
    });
    this.applySettings(settings);
  }

  applySettings(settings: SchedulerSettings): void {
    this.settings = settings;
    this.overrides.configured = settings.overrideHzByUid;
    this.displays.configured = settings.pacesetter;
    for (const display of this.displays.all) display.applySettings();
    this.displays.choosePacesetter();
  }

  updateDisplays(added: readonly Display[], removed: readonly string[]): void {
    this.displays.update(added, removed);
    this.compositor?.queue.scheduleConfigure();
  }

  /** The display that a client with these options would be attached to. Throws if it names one that is absent. */
  displayFor({ display, waitForDisplay }: ClientOptions): ScheduledDisplay {
    return display === undefined || waitForDisplay
      ? this.displays.serving(display)
      : this.displays.find(display);
  }

  attach(peer: Peer, options: ClientOptions, port: ClientPort): Client {
    const display = this.displayFor(options);
    const client = new Client(this.nextClientId++, peer, options, port, display, this.overrides);
    this.clients.add(client);
    return client;
  }

  detach(client: Client): void {
    if (this.compositor?.client === client) {
      this.compositor.close();
      this.setCompositor(undefined);
    }
    client.close();
    this.clients.remove(client);
    this.displays.dropUnused();
  }

  registerCompositor(client: Client, port: CompositorPort): void {
    if (this.compositor !== undefined) {
      throw new Refusal('wrongState', `pid ${this.compositor.client.peer.pid} is the compositor already`);
    }
    if (client.options.display !== undefined) {
      throw new Refusal('wrongState', 'the compositor follows the pacesetter; connect without a display');
    }
    this.setCompositor(
      new Compositor(client, port, {
        time: this.time,
        displays: this.displays,
        reports: this.reports,
        settings: () => this.settings,
        onCommit: () => this.setPhase(this.modulator.onCommit()),
        onRefresh: (usedGpu) => this.setPhase(this.modulator.onRefresh(usedGpu)),
      }),
    );
  }

  /** Only the compositor's reports reach the model. */
  reportFrame(client: Client, reported: Reported): Jank {
    const { compositor } = this;
    return compositor?.client === client
      ? compositor.reportPresent(reported)
      : this.reports.report(client, reported);
  }

  /** For a status or a scrape: measures the displays that have been resting. Returns how long that takes, or 0. */
  measureRestingDisplays(): number {
    const measured = this.displays.connected.filter(({ schedule }) => schedule.measureIfStale());
    return MEASURING_PERIODS * Math.max(0, ...measured.map(({ schedule }) => schedule.grid.periodNs));
  }

  /** 0 Hz clears. */
  setFrameRateOverride(uid: number, hz: number): void {
    this.overrides.set(uid, hz);
    for (const display of this.displays.all) this.clients.refreshOverrides(display);
  }

  /** Takes the phase that a call of the modulator returned. */
  setPhase(phase: VsyncPhase): void {
    // Only a compositor's frames run the modulator's counters down.
    const settled = this.compositor === undefined ? this.modulator.reset() : phase;
    if (settled === this.phase) return;
    this.phase = settled;
    for (const display of this.displays.all) display.applyDurations();
  }

  /** Returns a function that removes the observer. */
  addObserver(observer: SchedulerObserver): () => void {
    this.observers.push(observer);
    return (): void => void this.observers.splice(this.observers.indexOf(observer), 1);
  }

  private displayContext(): DisplayContext {
    return {
      time: this.time,
      sender: this.sender,
      ids: this.ids,
      log: this.log,
      observers: this.observers,
      announce: this.clients.announce,
      settings: () => this.settings,
      phase: () => this.phase,
      modeSetter: () => this.compositor?.port,
      onModelChanged: (display) => this.onModelChanged(display),
      onTimingChanged: (display) => this.clients.resendTiming(display),
      onPacingChanged: (display) => this.clients.refreshOverrides(display),
      onRankChanged: () => this.displays.choosePacesetterSoon(),
      onRateChosen: () => this.displays.alignFollowers(),
      onModeAnnounced: () => this.compositor?.queue.scheduleConfigure(),
    };
  }

  private onModelChanged(display: ScheduledDisplay): void {
    if (display !== this.displays.pacesetter) return;
    this.setPhase(this.modulator.setRateChangePending(display.modes.changing));
    this.compositor?.followPacesetter();
  }

  private onHotplug(display: ScheduledDisplay): void {
    const { name, source, mode, reason } = display.info;
    const found = `${name}: ${source} display at ${(SECOND / mode.periodNs).toFixed(3)} Hz (${reason})`;
    this.log('info', 'hotplug', display.gone ? `${name} is gone` : found);
    this.clients.announce('hotplug', { ...display.ref, connected: !display.gone });
    if (!display.gone) this.clients.move(name, display);
  }

  private onPacesetterChanged(): void {
    const { pacesetter } = this.displays;
    this.log('info', 'hotplug', `${pacesetter.name} is the pacesetter`);
    this.clients.move(undefined, pacesetter);
  }

  private setCompositor(compositor: Compositor | undefined): void {
    this.compositor = compositor;
    const news = compositor ? `pid ${compositor.client.peer.pid} is the compositor` : 'the compositor left';
    this.log('info', 'compositor', news);
    this.setPhase(this.modulator.phase);
    for (const display of this.displays.connected) display.modes.applySettings();
  }
}
