import type { ControlMethods, ParamsOf, ResultOf } from '../protocol/methods.js';
import type { Status } from '../protocol/status.js';
import { Channel } from './channel.js';
import { withTimeout } from './timeout.js';

/** A daemon that takes longer over a call is stopped or hung. */
const CALL_TIMEOUT_MS = 5000;

type ControlMethod = Exclude<keyof ControlMethods, 'status' | 'recordVblanks' | 'trace'>;

/** Status, and the administrator's methods. What it holds (early wake-up, injection) ends when it closes. */
export class Controller {
  private constructor(private readonly channel: Channel) {}

  static async connect(options: { socket?: string } = {}): Promise<Controller> {
    const { channel } = await Channel.open(options.socket, 'status', {});
    return new Controller(channel);
  }

  /** With all the connections that the caller may see, however many pages that takes. */
  async status(): Promise<Status> {
    const first = await this.statusPage(undefined);
    const connections = [...first.connections];
    for (let page = first; page.moreConnections; connections.push(...page.connections)) {
      page = await this.statusPage(connections.at(-1)?.id);
    }
    return { ...first, connections, moreConnections: false };
  }

  /** For example `call('setMode', { hz: 120 })`. A refusal rejects with an RpcError, and silence with a ConnectionError. */
  call<Name extends ControlMethod>(method: Name, params: ParamsOf<Name>): Promise<ResultOf<Name>> {
    return withTimeout(this.channel.call(method, params), CALL_TIMEOUT_MS);
  }

  close(): void {
    this.channel.close();
  }

  private statusPage(afterConnection: number | undefined): Promise<Status> {
    return withTimeout(this.channel.call('status', { afterConnection }), CALL_TIMEOUT_MS);
  }
}
