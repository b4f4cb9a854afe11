import { MS } from '../base/units.js';
import { monotonicNs } from '../os/alarm.js';
import { ignoreConnectionError } from './errors.js';
import type { Link } from './link.js';
import { NEVER } from './silence-watch.js';

interface Message {
  readonly callback: () => void;
  readonly dueNs: number;
  timer?: NodeJS.Timeout;
}

/** A compositor's posted callbacks. The daemon's queue times them, or a local timer does while it is down. */
export class PostedMessages {
  private readonly messages = new Map<number, Message>();
  private nextToken = 1;

  constructor(
    private readonly link: Link,
    private readonly onChange: () => void,
  ) {}

  get firstDueNs(): number {
    let firstNs = NEVER;
    for (const { dueNs } of this.messages.values()) firstNs = Math.min(firstNs, dueNs);
    return firstNs;
  }

  async post(callback: () => void, delayMs: number): Promise<void> {
    const token = this.nextToken++;
    const message = { callback, dueNs: monotonicNs() + delayMs * MS };
    this.messages.set(token, message);
    if (!this.link.isUp) this.startTimer(token, message);
    try {
      await this.link
        .call('postMessage', { token, delayNs: Math.round(delayMs * MS) })
        .catch(ignoreConnectionError);
    } catch (error) {
      this.messages.delete(token);
      throw error;
    }
    this.onChange();
  }

  /** A token runs once, however often it was posted. */
  run(token: number): void {
    const message = this.messages.get(token);
    this.messages.delete(token);
    this.onChange();
    message?.callback();
  }

  onLinkChanged(): void {
    for (const [token, message] of this.messages) {
      clearTimeout(message.timer);
      if (this.link.isUp) this.link.tell('postMessage', { token, delayNs: remainingNs(message) });
      else this.startTimer(token, message);
    }
    this.onChange();
  }

  clear(): void {
    for (const { timer } of this.messages.values()) clearTimeout(timer);
    this.messages.clear();
  }

  private startTimer(token: number, message: Message): void {
    message.timer = setTimeout(() => this.run(token), Math.ceil(remainingNs(message) / MS));
  }
}

function remainingNs({ dueNs }: Message): number {
  return Math.round(Math.max(0, dueNs - monotonicNs()));
}
