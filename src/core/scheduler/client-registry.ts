import { Task, type WorkQueue } from '../../base/work-queue.js';
import type { Client, Transport } from './client.js';
import { type SendNotice, SUBSCRIPTION_FOR } from './notices.js';
import type { ScheduledDisplay } from './scheduled-display.js';

/** Few enough that one step of the work queue stays short. */
const CLIENTS_PER_STEP = 8;

interface Visit {
  readonly clients: readonly Client[];
  readonly action: (client: Client) => void;
  next: number;
}

/** The connected clients. Work for many of them is done a few at a time, as thousands of sends would cost a frame. */
export class ClientRegistry {
  /** In the order of their ids. */
  readonly all = new Set<Client>();
  readonly counts: Record<Transport, number> = { json: 0, tube: 0, direct: 0 };
  private readonly visits: Visit[] = [];
  private readonly task = new Task(() => this.step());

  constructor(private readonly work: WorkQueue) {}

  add(client: Client): void {
    this.all.add(client);
    this.counts[client.transport]++;
    this.visit([client], () => client.refreshOverride());
  }

  remove(client: Client): void {
    this.all.delete(client);
    this.counts[client.transport]--;
  }

  readonly announce: SendNotice = (...notice) => {
    const subscription = SUBSCRIPTION_FOR[notice[0]];
    this.visit([...this.all], (client) => {
      if (subscription === undefined || client.subscribes(subscription)) client.port.notify(...notice);
    });
  };

  refreshOverrides(display: ScheduledDisplay): void {
    this.visit(this.on(display), (client) => client.refreshOverride());
  }

  resendTiming(display: ScheduledDisplay): void {
    this.visit(this.on(display), (client) => client.sendTiming());
  }

  /** Moves the clients that asked for the display of that name, or for none, to `display`. */
  move(followed: string | undefined, display: ScheduledDisplay): void {
    const movers = [...this.all].filter(({ options }) => options.display === followed);
    for (const client of movers) client.moveTo(display);
    this.visit(movers, (client) => {
      client.refreshOverride();
      client.sendTiming();
    });
  }

  private on(display: ScheduledDisplay): Client[] {
    return [...this.all].filter((client) => client.display === display);
  }

  private visit(clients: readonly Client[], action: Visit['action']): void {
    if (clients.length === 0) return;
    this.visits.push({ clients, action, next: 0 });
    this.work.wake(this.task);
  }

  private step(): boolean {
    const [visit] = this.visits;
    if (visit === undefined) return false;
    for (const client of visit.clients.slice(visit.next, visit.next + CLIENTS_PER_STEP)) {
      if (this.all.has(client)) visit.action(client);
    }
    visit.next += CLIENTS_PER_STEP;
    if (visit.next >= visit.clients.length) this.visits.shift();
    return this.visits.length > 0;
  }
}
