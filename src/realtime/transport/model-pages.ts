import { MS } from '../../base/units.js';
import type { ScheduledDisplay } from '../../core/scheduler/scheduled-display.js';
import type { Scheduler, SchedulerObserver } from '../../core/scheduler/scheduler.js';
import { addon } from '../../os/addon.js';
import { createSealedMemory } from '../../os/shared-memory.js';
import { FLAG_SYNTHETIC, FLAG_TIMER_DISPLAY } from '../../protocol/event-record.js';
import { FLAG_HELD, ModelPage, PAGE_BYTES } from '../../protocol/model-page.js';

/** The page stands until the next probe, so its uncertainty is the one for then. */
const UNCERTAINTY_HORIZON_NS = 500 * MS;

/** Publishes models for direct clients: one page for each display that is followed by name, one for the pacesetter. */
export class ModelPages implements SchedulerObserver {
  private readonly pages = new Map<string | undefined, { fd: number; page: ModelPage; readers: number }>();

  constructor(private readonly scheduler: Scheduler) {
    scheduler.addObserver(this);
  }

  /** Returns the page's descriptor, which stays ours. All clients that follow the same name share it. */
  acquire(followed: string | undefined): number {
    let entry = this.pages.get(followed);
    if (entry === undefined) {
      const { fd, memory } = createSealedMemory('vsyncd-model', PAGE_BYTES);
      entry = { fd, page: new ModelPage(memory), readers: 0 };
      this.pages.set(followed, entry);
      this.write(entry.page, this.scheduler.displays.serving(followed));
    }
    entry.readers++;
    return entry.fd;
  }

  release(followed: string | undefined): void {
    const entry = this.pages.get(followed);
    if (entry === undefined || --entry.readers > 0) return;
    addon().close(entry.fd);
    this.pages.delete(followed);
  }

  /** A page whose display has yet to come keeps the synthetic model that it began with. */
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
      blankingNs: info.mode.blankingNs,
      visibleLines: info.mode.height,
      totalLines: info.mode.totalLines,
      sources: events.sources,
    });
  }
}
