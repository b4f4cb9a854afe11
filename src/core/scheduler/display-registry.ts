import { Refusal } from '../../base/refusal.js';
import type { TimeKeeper, Timer } from '../../base/time-keeper.js';
import { SECOND } from '../../base/units.js';
import { type Display, timerMode } from '../timing/display.js';
import type { ScheduledDisplay } from './scheduled-display.js';

/** A mode switch turns a display off for a moment, which should not cost it its place as the pacesetter. */
const PACESETTER_SETTLE_NS = 2 * SECOND;

/** Never switched on, so its vsyncs are synthetic. It serves clients while there is no display for them. */
const HEADLESS: Display = {
  info: {
    name: 'headless',
    source: 'timer',
    reason: 'there is no display',
    mode: timerMode(60),
    modes: [timerMode(60)],
  },
  open: () => undefined,
  requestVblank: () => undefined,
  recheckMode: () => undefined,
  close: () => undefined,
};

export interface RegistryListener {
  /** The display has just been plugged in or unplugged, as its `gone` says. */
  onHotplug(display: ScheduledDisplay): void;
  onPacesetterChanged(): void;
}

/** The displays, and which of them is the pacesetter: the one that clients follow unless they name another. */
export class DisplayRegistry {
  /** There always is one. With no display at all, it is one that is gone. */
  pacesetter: ScheduledDisplay;
  /** The pacesetter's name in the configuration. */
  configured: string | undefined;
  private readonly headless: ScheduledDisplay;
  private designated: string | undefined;
  private readonly byName = new Map<string, ScheduledDisplay>();
  private readonly ids = new Map<string, number>();
  private readonly settleTimer: Timer;

  constructor(
    private readonly time: TimeKeeper,
    private readonly createDisplay: (id: number, display: Display) => ScheduledDisplay,
    private readonly listener: RegistryListener,
  ) {
    this.settleTimer = time.createTimer(() => this.choosePacesetter());
    this.headless = this.add(HEADLESS);
    this.pacesetter = this.headless;
  }

  /** Includes those that are gone but still have clients. */
  get all(): ScheduledDisplay[] {
    return [...this.byName.values()];
  }

  get connected(): ScheduledDisplay[] {
    return this.all.filter(({ gone }) => !gone);
  }

  /** The connected display of that name, or without a name the pacesetter. */
  find(name: string | undefined): ScheduledDisplay {
    const display = name === undefined ? this.pacesetter : this.byName.get(name);
    if (display !== undefined && !display.gone) return display;
    const names = this.connected.map((each) => each.name).join(', ') || 'none';
    const what =
      name === undefined ? 'no display is connected' : `there is no display ${JSON.stringify(name)}`;
    throw new Refusal('notFound', `${what}; connected: ${names}`);
  }

  /** The display that serves a client which follows that name, whether or not one of that name is connected. */
  serving(name: string | undefined): ScheduledDisplay {
    return name === undefined ? this.pacesetter : (this.byName.get(name) ?? this.headless);
  }

  /** Takes both lists at once, so that clients pass straight from an old pacesetter to a new one. */
  update(added: readonly Display[], removed: readonly string[]): void {
    for (const display of removed.map((name) => this.find(name))) {
      display.unplug();
      this.listener.onHotplug(display);
    }
    for (const display of added) this.plug(display);
    this.choosePacesetter();
  }

  /** An administrator's choice, which outranks the configuration. Undefined takes it back. */
  designate(name: string | undefined): void {
    this.designated = name === undefined ? undefined : this.find(name).name;
    this.choosePacesetter();
  }

  choosePacesetterSoon(): void {
    this.settleTimer.armAt(this.time.now() + PACESETTER_SETTLE_NS);
  }

  choosePacesetter(): void {
    const { pacesetter, headless } = this;
    // One that is gone stays if nothing is better, so that its clients keep their rate.
    const last = pacesetter.gone || this.rank(pacesetter) > 0 ? pacesetter : headless;
    const best = this.connected.reduce((a, b) => (this.rank(b) > this.rank(a) ? b : a), last);
    if (best !== this.pacesetter) this.promote(best);
    this.alignFollowers();
    this.dropUnused();
  }

  /** Tells the policy of each other display the pacesetter's rate, which it takes if it can. */
  alignFollowers(): void {
    const hz = SECOND / this.pacesetter.info.mode.periodNs;
    for (const display of this.connected) {
      display.modes.policy.followPacesetter(display === this.pacesetter ? undefined : hz);
    }
  }

  /** Closes the displays that are gone and have no clients left. */
  dropUnused(): void {
    for (const [name, display] of this.byName) {
      if (
        !display.gone ||
        display === this.pacesetter ||
        display === this.headless ||
        display.clientCount > 0
      )
        continue;
      this.byName.delete(name);
      display.close();
    }
  }

  /** Each quality counts for more than all those after it. Among equals, the first that was plugged in wins. */
  private rank(display: ScheduledDisplay): number {
    const askedFor = display.name === (this.designated ?? this.configured);
    // A headset has clients of its own, and is dark most of the time.
    if (display.gone || (display.info.headset && !askedFor)) return 0;
    const qualities = [
      askedFor,
      display.info.device !== undefined,
      display.schedule.hardware.health !== 'off',
      display.info.source === 'drm',
      display === this.pacesetter,
    ];
    return qualities.reduce((rank, quality) => 2 * rank + Number(quality), 1);
  }

  private add(display: Display): ScheduledDisplay {
    const { name } = display.info;
    const id = this.ids.get(name) ?? this.ids.size;
    const scheduled = this.createDisplay(id, display);
    this.ids.set(name, id);
    // Deleted first, so that the map stays in the order of plugging.
    this.byName.delete(name);
    this.byName.set(name, scheduled);
    return scheduled;
  }

  private plug(display: Display): void {
    const former = this.byName.get(display.info.name);
    const scheduled = this.add(display);
    scheduled.start();
    this.listener.onHotplug(scheduled);
    if (former === this.pacesetter) this.promote(scheduled);
    former?.close();
  }

  private promote(display: ScheduledDisplay): void {
    this.pacesetter = display;
    this.listener.onPacesetterChanged();
    display.schedule.resync();
    display.publish();
  }
}
