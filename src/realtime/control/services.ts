import type { Scheduler } from '../../core/scheduler/scheduler.js';
import type { RpcError } from '../../protocol/rpc-error.js';
import type { DisplaySources } from '../displays/display-sources.js';
import type { DaemonFacts } from '../status/describe.js';
import type { ModelPages } from '../transport/model-pages.js';
import type { TubeSender } from '../transport/tube-sender.js';
import type { Admission } from './admission.js';
import type { SocketContext } from './control-socket.js';

/** The parts of the timing thread that a session works with. */
export interface Services extends SocketContext {
  readonly scheduler: Scheduler;
  readonly sources: DisplaySources;
  readonly admission: Admission;
  readonly sender: TubeSender;
  readonly pages: ModelPages;
  readonly facts: DaemonFacts;
  onRefused(what: string, refusal: RpcError): void;
}
