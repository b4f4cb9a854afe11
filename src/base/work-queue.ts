import { FairQueue } from './fair-queue.js';
import type { TimeKeeper, Timer } from './time-keeper.js';
import { MS, US } from './units.js';

/** After this long the loop looks at its timers again. */
const SLICE_NS = 50 * US;
/** What the loop spends on each slice outside its steps, mostly in waking up. */
const SLICE_OVERHEAD_NS = 10 * US;
/** The share of a core for one priority. Under SCHED_FIFO nothing else would stop a flood from taking it all. */
const SHARE = 0.15;
/** Work also uses this much of the share of each lower priority. The rest is theirs, so none starves. */
const PASSED_DOWN = 2 / 3;
/** Saved-up time, which lets a crowd of clients connect at full speed. */
const BURST_NS = 20 * MS;
const MIN_REST_NS = 1 * MS;
/** However long the step before it took, which may have been a SIGSTOP. A request for a frame must not miss one. */
const MAX_REST_NS = { high: 1 * MS, normal: 2 * MS, low: 10 * MS };
/** A step is charged no more than this, for the same reason. */
const MAX_CHARGE_NS = 2 * MS;

export type Priority = keyof typeof MAX_REST_NS;

/** Tasks that together get one share, such as those of a user or of a process. */
export class TaskGroup {
  /** The queue's own note of the group's place at each priority. */
  readonly nodes: Partial<Record<Priority, FairQueue<Task>>> = {};

  constructor(readonly parent?: TaskGroup) {}
}

/** Work that comes in short steps. */
export class Task extends TaskGroup {
  /** Where it was queued last. */
  priority: Priority = 'low';

  /** `step` returns whether to run it again. Its time counts `weight` times, for the work that it causes elsewhere. */
  constructor(
    readonly step: () => boolean,
    group?: TaskGroup,
    readonly weight: number = 1,
  ) {
    super(group);
  }

  static once(action: () => void, group?: TaskGroup, weight?: number): Task {
    const step = (): boolean => {
      action();
      return false;
    };
    return new Task(step, group, weight);
  }

  get isQueued(): boolean {
    return this.nodes[this.priority]?.isQueued === true;
  }
}

/** The tasks of one priority, and the time that they may still use. */
class Lane {
  readonly root = new FairQueue<Task>();
  private readonly restTimer: Timer;
  private resting = false;
  private creditNs = BURST_NS;
  private creditedAtNs: number;

  constructor(
    time: TimeKeeper,
    private readonly priority: Priority,
    readonly lower?: Lane,
  ) {
    this.creditedAtNs = time.now();
    this.restTimer = time.createTimer(() => {
      this.resting = false;
    });
  }

  get runnable(): boolean {
    return !this.resting && !this.root.isEmpty;
  }

  nodeOf(group: TaskGroup | undefined): FairQueue<Task> {
    if (group === undefined) return this.root;
    const leaf = group instanceof Task ? group : undefined;
    group.nodes[this.priority] ??= new FairQueue(this.nodeOf(group.parent), leaf);
    return group.nodes[this.priority] as FairQueue<Task>;
  }

  charge(usedNs: number, nowNs: number): void {
    this.debit(usedNs, nowNs);
    for (let lane = this.lower; lane !== undefined; lane = lane.lower)
      lane.debit(PASSED_DOWN * usedNs, nowNs);
    if (this.creditNs >= 0) return;
    this.resting = true;
    this.restTimer.armAt(nowNs + Math.max(MIN_REST_NS, -this.creditNs / SHARE));
  }

  private debit(usedNs: number, nowNs: number): void {
    const creditNs = Math.min(BURST_NS, this.creditNs + SHARE * (nowNs - this.creditedAtNs));
    this.creditNs = Math.max(-SHARE * MAX_REST_NS[this.priority], creditNs - usedNs);
    this.creditedAtNs = nowNs;
  }
}

/**
 * All that the timing thread does besides sending frames. A higher priority goes first, and each priority rests when
 * it has used its share of the core. Within one, groups and then their members get equal time.
 */
export class WorkQueue {
  private readonly lanes: Readonly<Record<Priority, Lane>>;

  constructor(private readonly time: TimeKeeper) {
    const low = new Lane(time, 'low');
    const normal = new Lane(time, 'normal', low);
    this.lanes = { high: new Lane(time, 'high', normal), normal, low };
  }

  get runnable(): boolean {
    return this.nextLane !== undefined;
  }

  /** Queues the task, or moves it if it waits at another priority. */
  wake(task: Task, priority: Priority = 'low'): void {
    if (priority !== task.priority) task.nodes[task.priority]?.dequeue();
    task.priority = priority;
    this.lanes[priority].nodeOf(task).enqueue();
  }

  runSlice(): void {
    let nowNs = this.time.now();
    const endNs = nowNs + SLICE_NS;
    let chargedUpToNs = nowNs - SLICE_OVERHEAD_NS;
    for (let lane = this.nextLane; lane !== undefined && nowNs < endNs; lane = this.nextLane) {
      const node = lane.root.takeNext();
      const task = node.leaf as Task;
      if (task.step()) this.wake(task, task.priority);
      nowNs = this.time.now();
      const usedNs = Math.min(MAX_CHARGE_NS, task.weight * (nowNs - chargedUpToNs));
      chargedUpToNs = nowNs;
      node.charge(usedNs);
      lane.charge(usedNs, nowNs);
    }
  }

  private get nextLane(): Lane | undefined {
    let lane: Lane | undefined = this.lanes.high;
    while (lane !== undefined && !lane.runnable) lane = lane.lower;
    return lane;
  }
}
