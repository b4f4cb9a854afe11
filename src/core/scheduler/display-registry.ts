import type { Timer } from '../../base/time-keeper.js';
import { SECOND } from '../../base/units.js';
import { TimerDisplay, timerDisplayInfo } from '../../display/timer-display.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import type { Display } from '../timing/display.js';
import { ScheduledDisplay } from './scheduled-display.js';
import type { Scheduler } from './scheduler.js';

/** A mode switch turns a display off for a moment, which should not cost it its place. */
const PACESETTER_SETTLE_NS = 2 * SECOND;
const HEADLESS_HZ = 60;

/** The displays that there are, and which of them sets the pace for clients that named none. */
export class DisplayRegistry {
  /** There is always one. With no display at all, it is one that is gone, and its vsyncs are synthetic. */
  pacesetter!: ScheduledDisplay;
  private readonly byName = new Map<string, ScheduledDisplay>();
  private readonly ids = new Map<string, number>();
  private readonly settleTimer: Timer;
  private designated: string | undefined;

  constructor(private readonly scheduler: Scheduler) {
    this.settleTimer = scheduler.time.createTimer(() => this.choosePacesetter());
  }

  /** Those that are gone but still followed, too. */
  get all(): ScheduledDisplay[] {
    return [...this.byName.values()];
  }

  get connected(): ScheduledDisplay[] {
    return this.all.filter(({ gone }) => !gone);
  }

  startHeadless(): void {
    const info = timerDisplayInfo('headless', 'there is no display', HEADLESS_HZ, []);
    this.pacesetter = this.create(new TimerDisplay(this.scheduler.time, info));
    this.pacesetter.unplug();
    this.pacesetter.applySettings();
  }

  /** The pacesetter if no name is given. */
  find(name: string | undefined): ScheduledDisplay {
    const display = name === undefined ? this.pacesetter : this.byName.get(name);
    if (display !== undefined && !display.gone) return display;
    const names = this.connected.map((each) => each.name).join(', ') || 'none';
    const what =
      name === undefined ? 'no display is connected' : `there is no display ${JSON.stringify(name)}`;
    throw new RpcError(ErrorCode.notFound, `${what}; connected: ${names}`);
  }

  /** Adds before it removes, so that clients pass straight from an old pacesetter to a new one. */
  update(added: readonly Display[], removed: readonly string[]): void {
    const leaving = removed.map((name) => this.find(name));
    for (const display of leaving) this.unplug(display);
    for (const display of added) this.plug(display);
    this.choosePacesetter();
    this.scheduler.compositor?.queue.scheduleConfigure();
  }

  /** Outranks the configuration. Undefined takes it back. */
  designate(name: string | undefined): void {
    this.designated = name === undefined ? undefined : this.find(name).name;
    this.choosePacesetter();
  }

  reconsiderPacesetterSoon(): void {
    this.settleTimer.armAt(this.scheduler.time.now() + PACESETTER_SETTLE_NS);
  }

  choosePacesetter(): void {
    const before = this.pacesetter;
    const best = this.connected.reduce((a, b) => (this.rank(b) > this.rank(a) ? b : a), before);
    if (best !== before) {
      this.pacesetter = best;
      this.handOver(before, best, undefined);
      this.scheduler.log('info', 'hotplug', `${best.name} is the pacesetter`);
      best.schedule.resync();
      best.publish();
    }
    this.alignFollowers();
    this.dropForgotten();
  }

  alignFollowers(): void {
    const hz = SECOND / this.pacesetter.info.mode.periodNs;
    for (const display of this.connected) {
      display.modes.policy.followPacesetter(display === this.pacesetter ? undefined : hz);
    }
  }

  /** Lets go of the displays that are gone and that nobody follows. */
  dropForgotten(): void {
    for (const [name, display] of this.byName) {
      if (!display.gone || display === this.pacesetter || display.clients.size > 0) continue;
      this.byName.delete(name);
      display.close();
    }
  }

  /** The one asked for; else a real display, and of those a lit one; else the present one; else the first. */
  private rank(display: ScheduledDisplay): number {
    if (display.gone) return 0;
    const asked = display.name === (this.designated ?? this.scheduler.settings.pacesetter);
    const real = display.info.device !== undefined;
    const lit = display.schedule.hardware.health !== 'off';
    return 1 + Number(display === this.pacesetter) + 2 * Number(lit) + 4 * Number(real) + 8 * Number(asked);
  }

  private create(display: Display): ScheduledDisplay {
    const { name } = display.info;
    const id = this.ids.get(name) ?? this.ids.size;
    const scheduled = new ScheduledDisplay(this.scheduler, id, display);
    this.ids.set(name, id);
    this.byName.delete(name);
    this.byName.set(name, scheduled);
    return scheduled;
  }

  private plug(display: Display): void {
    const { name, source, mode, reason } = display.info;
    const former = this.byName.get(name);
    const scheduled = this.create(display);
    this.scheduler.log(
      'info',
      'hotplug',
      `${name}: ${source} display at ${(SECOND / mode.periodNs).toFixed(3)} Hz (${reason})`,
    );
    scheduled.start();
    this.scheduler.announcer.toAll('hotplug', { ...scheduled.about, connected: true });
    if (former === undefined) return;
    this.handOver(former, scheduled, name);
    if (former === this.pacesetter) {
      this.pacesetter = scheduled;
      this.handOver(former, scheduled, undefined);
    }
    scheduled.publish();
    former.close();
  }

  private unplug(display: ScheduledDisplay): void {
    display.unplug();
    this.scheduler.log('info', 'hotplug', `${display.name} is gone`);
    this.scheduler.announcer.toAll('hotplug', { ...display.about, connected: false });
  }

  /** Moves the clients that follow `followed`: a display's name, or undefined for the pacesetter. */
  private handOver(from: ScheduledDisplay, to: ScheduledDisplay, followed: string | undefined): void {
    const movers = [...from.clients].filter(({ params }) => params.display === followed);
    for (const client of movers) client.moveTo(to);
    this.scheduler.announcer.visit(movers, (client) => {
      client.refreshOverride();
      client.sendTiming();
    });
  }
}
