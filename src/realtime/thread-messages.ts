// All that passes between the main thread and the timing thread.

import type { LogLevel } from '../base/log-level.js';
import type { Settings } from '../config/settings.js';
import type { DrmSnapshot } from '../display/drm/snapshot.js';
import type { WithRows } from '../protocol/connection-rows.js';
import type { Snapshot } from '../protocol/snapshot.js';
import type { DisplayTrace } from '../traces/load-trace.js';
import type { Errand } from './control/services.js';

/** The first message to the timing thread. */
export interface TimingThreadData {
  readonly settings: Settings;
  readonly listeningFd: number;
  /** An eventfd, signalled after each message: the timing thread waits in epoll, not in Node's event loop. */
  readonly wakeUpFd: number;
  readonly drm: DrmSnapshot | undefined;
  readonly replay: readonly DisplayTrace[] | undefined;
}

/** What the main thread asks. `alive` is answered at once and with nothing; the others give a snapshot. */
export type Question = 'alive' | 'snapshot' | 'detailed snapshot';

/** An errand's result as JSON text, or why there is none. */
export type ErrandOutcome = Uint8Array | { readonly code: number; readonly message: string };

export type ToTimingThread =
  | { readonly type: 'settings'; readonly settings: Settings }
  | { readonly type: 'drm'; readonly snapshot: DrmSnapshot }
  | { readonly type: 'question'; readonly question: Question }
  /** Errands are completed in the order in which they were sent. */
  | { readonly type: 'errandDone'; readonly outcome: ErrandOutcome }
  | { readonly type: 'stop' };

export type ToMainThread =
  | { readonly type: 'ready' }
  | { readonly type: 'log'; readonly level: LogLevel; readonly message: string }
  | { readonly type: 'answer'; readonly question: Question; readonly snapshot?: WithRows<Snapshot> }
  | { readonly type: 'errand'; readonly errand: Errand }
  | { readonly type: 'refreshDrm' }
  | { readonly type: 'close'; readonly fds: readonly number[] };
