// The configuration as the daemon uses it: checked, complete, and plain enough to cross threads.

import type { LogLevel } from '../base/log-level.js';
import type { SchedulerSettings } from '../core/scheduler/settings.js';
import type { HttpAddress } from './values.js';

/** These are read once, at the start. */
export interface StartSettings {
  readonly source: 'auto' | 'drm' | 'timer';
  readonly device: string | undefined;
  readonly hz: readonly number[];
  readonly otherHz: readonly number[];
  readonly virtualHz: readonly number[];
  readonly replay: string | undefined;
  readonly socket: string | undefined;
  readonly metrics: HttpAddress | undefined;
}

export interface AccessSettings {
  readonly connectGid: number | undefined;
  readonly adminGid: number | undefined;
  readonly connectionsPerUid: number;
  readonly eventsPerUid: number;
}

export interface Settings {
  readonly start: StartSettings;
  readonly logLevel: LogLevel;
  readonly realtimePriority: number;
  readonly maxLeadNs: number;
  readonly watchScreens: boolean;
  readonly access: AccessSettings;
  readonly scheduler: SchedulerSettings;
}
