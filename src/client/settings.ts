import type { ParamsOf } from '../protocol/methods.js';
import { RpcError } from '../protocol/rpc-error.js';
import type { Channel } from './channel.js';
import { ConnectionError, warn } from './errors.js';

/** The methods whose last call stays in force, and so has to be made again to a new daemon. */
export type Setting = 'setDurations' | 'setFrameRate' | 'setLayer' | 'setEarlyWakeup';

type Caller = Pick<Channel, 'call'>;

/** What the client has set on its connection, and which of that the daemon has yet to hear. */
export class Settings {
  private readonly values = new Map<Setting, unknown>();
  private unsent = new Set<Setting>();

  constructor(private readonly link: Caller) {}

  get<Name extends Setting>(name: Name): ParamsOf<Name> | undefined {
    return this.values.get(name) as ParamsOf<Name> | undefined;
  }

  /** It succeeds while the daemon is down. If the daemon refuses, the earlier value stands. */
  async set<Name extends Setting>(name: Name, params: ParamsOf<Name>): Promise<void> {
    const earlier = this.values.get(name);
    this.values.set(name, params);
    try {
      await this.link.call(name, params);
    } catch (error) {
      if (error instanceof ConnectionError) {
        this.unsent.add(name);
        return;
      }
      if (this.values.get(name) === params) this.values.set(name, earlier);
      throw error;
    }
  }

  /** For a new connection. */
  sendAll(to: Caller): Promise<unknown> {
    this.unsent = new Set(this.values.keys());
    return this.sendUnsent(to);
  }

  sendUnsent(to: Caller): Promise<unknown> {
    const names = [...this.unsent];
    this.unsent.clear();
    return Promise.all(names.map((name) => this.send(to, name)));
  }

  private async send(to: Caller, name: Setting): Promise<void> {
    const params = this.get(name);
    try {
      if (params !== undefined) await to.call(name, params);
    } catch (error) {
      // The call that set it has returned long ago, so there is nothing left to reject.
      if (error instanceof RpcError) warn(`the daemon refuses ${name}: ${error.message}`);
      else this.unsent.add(name);
    }
  }
}
