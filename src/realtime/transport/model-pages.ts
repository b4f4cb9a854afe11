import { MS } from '../../base/units.js';
import type { ScheduledDisplay } from '../../core/scheduler/scheduled-display.js';
import type { Scheduler, SchedulerObserver } from '../../core/scheduler/scheduler.js';
import { createSealedMemory } from '../../os/shared-memory.js';
import { FLAG_SYNTHETIC, FLAG_TIMER_DISPLAY } from '../../protocol/event-record.js';
import { FLAG_HELD, ModelPage, PAGE_BYTES } from '../../protocol/model-page.js';

/** The page stands until the next probe, so its uncertainty is the one for then. */
const UNCERTAINTY_HORIZON_NS = 500 * MS;

/** Publishes models for direct clients: one page for each display that is followed by name, one for the pacesetter. */
export class ModelPages implements SchedulerObserver {
  private readonly pages = new Map<string | undefined, { fd: number; page: ModelPage }>();

  constructor(private readonly scheduler: Scheduler) {}

  /** The descriptor stays ours. All clients that follow the same display share it. */
  descriptorFor(followed: string | undefined): number {
    const { displays } = this.scheduler;
    const display = followed === undefined ? displays.pacesetter : displays.find(followed);
    let entry = this.pages.get(followed);
    if (entry === undefined) {
      const { fd, memory } = createSealedMemory('vsyncd-model', PAGE_BYTES);
      entry = { fd, page: new ModelPage(memory) };
      if (this.pages.size === 0) this.scheduler.addObserver(this);
      this.pages.set(followed, entry);
      this.write(entry.page, display);
    }
    return entry.fd;
  }

  onModel(display: ScheduledDisplay): void {
    this.write(this.pages.get(display.name)?.page, display);
    if (display === this.scheduler.displays.pacesetter) this.write(this.pages.get(undefined)?.page, display);
  }

  private write(page: ModelPage | undefined, display: ScheduledDisplay): void {
    const { schedule, events, info } = display;
    page?.write({
      flags:
        (schedule.synthetic ? FLAG_SYNTHETIC : 0) |
        (info.source === 'timer' ? FLAG_TIMER_DISPLAY : 0) |
        (display.held ? FLAG_HELD : 0),
      renderDivisor: events.renderDivisor,
      displayId: display.id,
      anchorNs: schedule.grid.anchorNs,
      anchorCount: schedule.grid.anchorNumber,
      periodNs: schedule.grid.periodNs,
      uncertaintyNs: schedule.uncertaintyNs(this.scheduler.time.now() + UNCERTAINTY_HORIZON_NS),
      sources: events.sources,
    });
  }
}
