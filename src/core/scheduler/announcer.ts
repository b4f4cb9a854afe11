import { Task, type WorkQueue } from '../../base/work-queue.js';
import type { ConnectParams } from '../../protocol/methods.js';
import type { DisplayNotifications } from '../../protocol/notifications.js';
import type { Client } from './client.js';

/** So few that a step stays short. */
const CLIENTS_PER_STEP = 8;

export type Subscription = NonNullable<ConnectParams['events']>[number];

/** Tells many clients of something, in order, a few at a time: ten thousand sends in a row would cost a frame. */
export class Announcer {
  private readonly rounds: { clients: Client[]; next: number; action: (client: Client) => void }[] = [];
  private readonly task = new Task(() => this.step());

  constructor(
    private readonly work: WorkQueue,
    private readonly everyone: ReadonlySet<Client>,
  ) {}

  toAll<Name extends keyof DisplayNotifications>(method: Name, params: DisplayNotifications[Name]): void {
    this.visit(this.everyone, (client) => client.port.notify(method, params as never));
  }

  toSubscribers<Name extends keyof DisplayNotifications>(
    subscription: Subscription,
    method: Name,
    params: DisplayNotifications[Name],
  ): void {
    this.visit(this.everyone, (client) => {
      if (client.subscribes(subscription)) client.port.notify(method, params as never);
    });
  }

  visit(clients: Iterable<Client>, action: (client: Client) => void): void {
    const round = { clients: [...clients], next: 0, action };
    if (round.clients.length === 0) return;
    this.rounds.push(round);
    this.work.wake(this.task);
  }

  private step(): boolean {
    const [round] = this.rounds;
    if (round === undefined) return false;
    for (const client of round.clients.slice(round.next, round.next + CLIENTS_PER_STEP)) {
      if (this.everyone.has(client)) round.action(client);
    }
    round.next += CLIENTS_PER_STEP;
    if (round.next >= round.clients.length) this.rounds.shift();
    return this.rounds.length > 0;
  }
}
