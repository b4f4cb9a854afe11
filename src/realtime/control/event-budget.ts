// Bounds the time that one user's events take on the timing thread. A connection claims its events before it gets
// them. 100 tubes at 60 Hz that wake together claim 100 x 60 for the events and 20 x 60 for the wake-up: 7,200.
import { tally } from '../../base/tally.js';
import type { Clock } from '../../base/time-keeper.js';
import { MS, SECOND } from '../../base/units.js';
import type { EventThreadConnection } from '../../core/events/event-thread-connection.js';

/** Costs are counted in periodic events on a tube. These add to that 1. */
const JSON_COST = 1;
const ONE_SHOT_COST = 2;
/** For each time at which the thread has to wake, however many connections share it. */
const WAKE_UP_COST = 20;
/** The last fifth of the budget is for processes with few claims, so that one leaky program leaves room for others. */
const SHARE_FOR_CROWDS = 0.8;
const MAX_CLAIMS_OF_SMALL_PROCESS = 8;
/** One-shot requests are counted over this long. After two windows without one, the claim may be taken back. */
const WINDOW_NS = 1 * SECOND;
const SWEEP_INTERVAL_NS = 20 * MS;

interface Price {
  readonly perSecond: number;
  readonly costPerEvent: number;
  readonly wakeUp: string;
}

/** One user's claims. */
export class EventBudget {
  private used = 0;
  private readonly prices = new Map<EventClaim, Price>();
  private readonly claimsByPid = new Map<number, number>();
  private readonly claimsByWakeUp = new Map<string, number>();
  private sweptNs = 0;

  constructor(
    private readonly clock: Clock,
    readonly limit: () => number,
  ) {}

  /** Replaces the claim's price. If the new one does not fit, the old one holds. */
  grant(claim: EventClaim, price: Price): boolean {
    if (this.tryPrice(claim, price)) return true;
    const nowNs = this.clock.now();
    if (nowNs - this.sweptNs < SWEEP_INTERVAL_NS) return false;
    this.sweptNs = nowNs;
    for (const other of this.prices.keys()) if (other.isUnused(nowNs)) other.release();
    return this.tryPrice(claim, price);
  }

  setPrice(claim: EventClaim, price: Price | undefined): void {
    const before = this.prices.get(claim);
    if (before !== undefined) this.count(claim, before, -1);
    if (price !== undefined) this.count(claim, price, 1);
    if (price === undefined) this.prices.delete(claim);
    else this.prices.set(claim, price);
  }

  private tryPrice(claim: EventClaim, price: Price): boolean {
    const [before, usedBefore] = [this.prices.get(claim), this.used];
    this.setPrice(claim, price);
    const isCrowd = (this.claimsByPid.get(claim.pid) as number) > MAX_CLAIMS_OF_SMALL_PROCESS;
    const fits = this.used <= Math.max(usedBefore, this.limit() * (isCrowd ? SHARE_FOR_CROWDS : 1));
    if (!fits) this.setPrice(claim, before);
    return fits;
  }

  private count({ pid }: EventClaim, { perSecond, costPerEvent, wakeUp }: Price, change: 1 | -1): void {
    tally(this.claimsByPid, pid, change);
    const sharers = tally(this.claimsByWakeUp, `${wakeUp} ${perSecond}`, change);
    const isFirstOrLast = sharers === (change > 0 ? 1 : 0);
    this.used += change * perSecond * (costPerEvent + (isFirstOrLast ? WAKE_UP_COST : 0));
  }
}

/** One connection's part of its user's budget. */
export class EventClaim {
  /** Whether what the connection last asked for fits. */
  granted = false;
  private asked: Price | undefined;
  private windowStartNs = Number.NEGATIVE_INFINITY;
  private requests = 0;
  private requestsInWindowBefore = 0;

  constructor(
    private readonly budget: EventBudget,
    readonly pid: number,
    private readonly connection: EventThreadConnection,
    private readonly isJson: boolean,
  ) {}

  /** Claims every `rate`th vsync. */
  claimRate(rate: number): boolean {
    if (!this.granted) this.asked = undefined;
    return this.claim(this.connection.eventsPerSecond(rate), 0);
  }

  /** Follows changes of the display's rate and of the durations. It allocates nothing while there are none. */
  renewRate(): boolean {
    return this.claim(this.connection.eventsPerSecond(this.connection.rate), 0);
  }

  /** Claims as many one-shot events as the connection has lately asked for, in powers of two so that it seldom changes. */
  claimOneShot(nowNs: number): boolean {
    if (nowNs - this.windowStartNs >= WINDOW_NS) {
      this.requestsInWindowBefore = nowNs - this.windowStartNs < 2 * WINDOW_NS ? this.requests : 0;
      this.requests = 0;
      this.windowStartNs = nowNs;
    }
    const recent = Math.max(++this.requests, this.requestsInWindowBefore);
    if (!this.granted) this.asked = undefined;
    return this.claim(
      Math.min(2 ** Math.ceil(Math.log2(recent)), this.connection.eventsPerSecond(1)),
      ONE_SHOT_COST,
    );
  }

  isUnused(nowNs: number): boolean {
    const { paused, request } = this.connection;
    return paused || (request !== 'periodic' && nowNs - this.windowStartNs >= 2 * WINDOW_NS);
  }

  release(): void {
    this.budget.setPrice(this, undefined);
    this.asked = undefined;
  }

  private claim(perSecond: number, extraCost: number): boolean {
    const { asked } = this;
    const { wakeUp } = this.connection;
    const costPerEvent = 1 + extraCost + (this.isJson ? JSON_COST : 0);
    if (asked?.perSecond === perSecond && asked.costPerEvent === costPerEvent && asked.wakeUp === wakeUp) {
      return this.granted;
    }
    const price = { perSecond, costPerEvent, wakeUp };
    this.granted = this.budget.grant(this, price);
    this.asked = price;
    return this.granted;
  }
}
