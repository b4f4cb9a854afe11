import type { TaskGroup, WorkQueue } from '../../base/work-queue.js';
import type { Scheduler } from '../../core/scheduler/scheduler.js';
import type { WithRows } from '../../protocol/connection-rows.js';
import type { RpcError } from '../../protocol/rpc-error.js';
import type { Status } from '../../protocol/status.js';
import type { DisplaySources } from '../displays/display-sources.js';
import type { DaemonFacts } from '../status/describe.js';
import type { Reporter } from '../status/reporter.js';
import type { ModelPages } from '../transport/model-pages.js';
import type { TubeSender } from '../transport/tube-sender.js';
import type { SocketContext } from './control-socket.js';
import type { Outcome } from './json-rpc.js';

/** A client's call that the main thread completes. */
export type Errand =
  { readonly method: 'status'; readonly status: WithRows<Status> } | { readonly method: 'reload' };

/** The parts of the timing thread that a session works with. */
export interface Services extends SocketContext {
  readonly scheduler: Scheduler;
  readonly sources: DisplaySources;
  readonly work: WorkQueue;
  readonly reporter: Reporter;
  readonly sender: TubeSender;
  readonly pages: ModelPages;
  readonly facts: DaemonFacts;
  /** Has the main thread complete a call. `settle` runs in the caller's share of the work queue. */
  sendErrand(errand: Errand, caller: TaskGroup, settle: (outcome: Outcome) => void): void;
  onRefused(what: string, refusal: RpcError): void;
}
