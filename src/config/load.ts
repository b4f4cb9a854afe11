import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { Failure } from '../base/failure.js';
import type { LogLevel } from '../base/log-level.js';
import type { Pair, VsyncPhase, VsyncSettings } from '../core/frames/vsync-configuration.js';
import type { PolicySettings, RateRange, RateRanges } from '../core/policy/settings.js';
import type { ConfigFile } from './file-schema.js';
import { defaultConfig, readConfigFile } from './read-file.js';
import type { Settings, StartSettings } from './settings.js';
import type { HttpAddress } from './values.js';

export const SYSTEM_CONFIG = '/etc/vsyncd/vsyncd.toml';

/** From the flags, or else the environment. Each outranks the file. */
export interface Overrides {
  readonly config?: string;
  readonly source?: StartSettings['source'];
  readonly device?: string;
  readonly hz?: readonly number[];
  readonly replay?: string;
  readonly socket?: string;
  readonly metrics?: HttpAddress | 'off';
  readonly logLevel?: LogLevel;
}

/** `path` is the file that was read, if any was. */
export function loadSettings(overrides: Overrides): { settings: Settings; path: string | undefined } {
  const path = overrides.config ?? (existsSync(SYSTEM_CONFIG) ? SYSTEM_CONFIG : undefined);
  const file = path === undefined ? defaultConfig() : readConfigFile(path);
  try {
    return { settings: toSettings(file, overrides), path };
  } catch (error) {
    throw error instanceof Failure ? new Failure(`${path}: ${error.message}`) : error;
  }
}

/** Loads the file that `serve` would, and says in words that all is well with it. */
export function checkSettings(given: string | undefined): { settings: Settings; verdict: string } {
  const { settings, path } = loadSettings({ config: given ?? (process.env.VSYNCD_CONFIG || undefined) });
  const verdict =
    path === undefined ? `there is no ${SYSTEM_CONFIG}, so the defaults hold` : `${path} is valid`;
  return { settings, verdict };
}

export function toSettings(file: ConfigFile, overrides: Overrides): Settings {
  const { displays, timing, access, policy } = file;
  const metrics = overrides.metrics ?? file.metrics;
  return {
    start: {
      source: overrides.source ?? file.source,
      device: overrides.device ?? file.device,
      hz: overrides.hz ?? [file.hz].flat(),
      otherHz: displays.timer_modes_hz,
      virtualHz: displays.virtual_hz,
      replay: overrides.replay,
      socket: overrides.socket ?? file.socket,
      metrics: metrics === 'off' ? undefined : metrics,
    },
    logLevel: overrides.logLevel ?? file.log_level,
    realtimePriority: timing.realtime_priority,
    maxLeadNs: timing.max_lead,
    watchScreens: displays.watch_screens,
    access: {
      connectGid: groupId('access.connect_group', access.connect_group),
      adminGid: groupId('access.admin_group', access.admin_group),
      connectionsPerUid: access.connections_per_uid,
      eventsPerUid: access.events_per_uid,
    },
    scheduler: {
      pacesetter: displays.pacesetter,
      hardwareVsyncAlwaysOn: displays.hardware_vsync === 'always',
      omitVsyncWhenOff: displays.omit_vsync_when_off,
      gpuBackpressure: timing.gpu_backpressure,
      ignorePresentTimes: timing.ignore_present_times,
      minHardwareDurationNs: timing.min_hardware_duration,
      vsync: vsyncSettings(file),
      modeSwitching: policy.mode_switching,
      policy: policySettings(policy),
      overrideHzByUid: new Map(policy.overrides.map(({ uid, hz }) => [uid, hz])),
    },
  };
}

function groupId(key: string, group: string | number | undefined): number | undefined {
  if (typeof group !== 'string') return group;
  // getent, since a group may live in LDAP or systemd's user database as well as in /etc/group.
  const entry = /^\w[\w.@ -]*$/.test(group)
    ? spawnSync('getent', ['group', group], { encoding: 'utf8' }).stdout
    : '';
  const gid = entry?.split(':')[2];
  if (gid === undefined)
    throw new Failure(`${key}: there is no group ${JSON.stringify(group)}; make it with groupadd`);
  return Number(gid);
}

function phases(sets: ConfigFile['durations']): Record<VsyncPhase, Pair> {
  const pair = (set: { app?: number; sf?: number } | undefined): Pair => ({ appNs: set?.app, sfNs: set?.sf });
  return { late: pair(sets), early: pair(sets?.early), earlyGpu: pair(sets?.early_gpu) };
}

function vsyncSettings({ durations, offsets }: ConfigFile): VsyncSettings {
  const isSet = (value: unknown): boolean =>
    typeof value === 'object' ? Object.values(value as object).some(isSet) : value !== undefined;
  if (isSet(durations) && isSet(offsets)) {
    throw new Failure('[durations] and [offsets] are two ways to say the same thing; keep one of them');
  }
  if (!isSet(offsets)) return { scheme: 'durations', ...phases(durations) };
  return {
    scheme: 'offsets',
    ...phases(offsets),
    highRate: phases(offsets?.high_rate),
    thresholdNs: offsets?.threshold,
  };
}

function rateRanges(key: string, bounds: NonNullable<ConfigFile['policy']['app_request']>): RateRanges {
  const range = (name: string, minHz = 0, maxHz = Number.POSITIVE_INFINITY): RateRange => {
    if (minHz > maxHz) throw new Failure(`${key}.min_${name} is above ${key}.max_${name}`);
    return { minHz, maxHz };
  };
  return {
    physical: range('hz', bounds.min_hz, bounds.max_hz),
    render: range('render_hz', bounds.min_render_hz, bounds.max_render_hz),
  };
}

function policySettings(policy: ConfigFile['policy']): PolicySettings {
  return {
    contentDetection: policy.content_detection,
    contentOverrides: policy.content_overrides,
    renderRateSwitching: policy.render_rate_switching,
    idleTimerNs: policy.idle_timer,
    touchTimerNs: policy.touch_timer,
    kernelIdleTimerNs: policy.kernel_idle_timer,
    powerTimerNs: policy.power_timer,
    primary: rateRanges('policy', policy),
    appRequest: rateRanges('policy.app_request', { ...policy, ...policy.app_request }),
    multipleThresholdHz: policy.multiple_threshold_hz ?? 0,
    smallDirtyArea: policy.small_dirty_area,
  };
}
