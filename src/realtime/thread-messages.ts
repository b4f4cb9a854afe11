// All that passes between the main thread and the timing thread.

import type { LogLevel } from '../base/log-level.js';
import type { Settings } from '../config/settings.js';
import type { DrmSnapshot } from '../display/drm/snapshot.js';
import type { DisplayTrace } from '../traces/load-trace.js';

export interface TimingThreadData {
  readonly settings: Settings;
  readonly listeningFd: number;
  /** An eventfd, signalled after each message: the timing thread waits in epoll, not in Node's event loop. */
  readonly wakeUpFd: number;
  readonly drm: DrmSnapshot | undefined;
  readonly replay: readonly DisplayTrace[] | undefined;
}

export type ToTimingThread =
  | { readonly type: 'settings'; readonly settings: Settings }
  | { readonly type: 'drm'; readonly snapshot: DrmSnapshot }
  | { readonly type: 'snapshot'; readonly detailed: boolean }
  | { readonly type: 'stop' };

export type ToMainThread =
  | { readonly type: 'ready' }
  | { readonly type: 'log'; readonly level: LogLevel; readonly message: string }
  | { readonly type: 'snapshot'; readonly detailed: boolean; readonly json: string }
  | { readonly type: 'refreshDrm' }
  | { readonly type: 'close'; readonly fds: readonly number[] };
