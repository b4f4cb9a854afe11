import type { Timer } from '../../base/time-keeper.js';
import { MS } from '../../base/units.js';
import { Task, type TaskGroup, type WorkQueue } from '../../base/work-queue.js';
import type { Scheduler } from '../../core/scheduler/scheduler.js';

/** A slow display is reported with its older figures, rather than keep a scrape waiting. */
const MAX_WAIT_NS = 250 * MS;
/** The main thread makes each report into text, which takes several times as long as gathering it does. */
const WEIGHT = 4;

/** Times a status or a scrape: after resting displays have been measured, and in the asker's share of the work queue. */
export class Reporter {
  private readonly timer: Timer;
  private readonly waiting: Task[] = [];
  private measuredAtNs = 0;

  constructor(
    private readonly scheduler: Pick<Scheduler, 'time' | 'measureRestingDisplays'>,
    private readonly work: WorkQueue,
  ) {
    this.timer = scheduler.time.createTimer(() => {
      for (const task of this.waiting.splice(0)) work.wake(task);
    });
  }

  /** `asker` is undefined for the daemon's own reports. */
  whenMeasured(asker: TaskGroup | undefined, gather: () => void): void {
    const task = Task.once(gather, asker, WEIGHT);
    const nowNs = this.scheduler.time.now();
    const waitNs = Math.min(MAX_WAIT_NS, this.scheduler.measureRestingDisplays());
    // One that comes during a measurement waits for it too.
    this.measuredAtNs = Math.max(this.measuredAtNs, nowNs + waitNs);
    if (this.measuredAtNs > nowNs) {
      this.waiting.push(task);
      this.timer.armAt(this.measuredAtNs);
    } else {
      this.work.wake(task);
    }
  }
}
