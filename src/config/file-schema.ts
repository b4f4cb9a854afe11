// The keys of the configuration file, and their defaults. deploy/vsyncd.toml explains each.
import * as v from 'valibot';
import { MAX_LEAD_NS } from '../base/learned-lead.js';
import { LOG_LEVELS } from '../base/log-level.js';
import { SECOND } from '../base/units.js';
import { DEFAULT_POLICY_SETTINGS as POLICY } from '../core/policy/settings.js';
import { MAX_DISPLAY_RATES, MAX_DURATION_NS } from '../protocol/limits.js';
import {
  choice,
  flag,
  hertz,
  integerIn,
  listOf,
  MAX_UID,
  numberIn,
  quoted,
  table,
  text,
} from './validation.js';
import { addressValue, durationValue, SOURCES, type ValueKind } from './values.js';

/** Above ordinary programs, below the kernel's interrupt threads (50) and audio servers. */
const DEFAULT_REALTIME_PRIORITY = 10;
const MAX_TIMER_NS = 86_400 * SECOND;

function written<Value>(kind: ValueKind<Value>): v.GenericSchema<string, Value> {
  const isValid = (input: unknown): boolean => typeof input === 'string' && kind.parse(input) !== undefined;
  const checked = v.custom<string>(isValid, ({ input }) => `must be ${kind.expected}, not ${quoted(input)}`);
  return v.pipe(
    checked,
    v.transform((input) => kind.parse(input) as Value),
  );
}

function durationIn(lowest: string, highestNs: number): v.GenericSchema<string, number> {
  const lowestNs = durationValue.parse(lowest) as number;
  const highest = highestNs < SECOND ? `${highestNs / 1e3}us` : `${highestNs / SECOND}s`;
  const inRange = (ns: number): boolean => ns >= lowestNs && ns <= highestNs;
  return v.pipe(written(durationValue), v.check(inRange, `must be from "${lowest}" to "${highest}"`));
}

const rates = listOf(hertz, MAX_DISPLAY_RATES);
const path = v.pipe(
  text,
  v.check((input) => input !== '' && !input.includes('\0'), 'must be a path'),
);
const group = v.lazy((input) => (typeof input === 'number' ? integerIn(0, MAX_UID) : text));
const timer = v.optional(durationIn('0s', MAX_TIMER_NS), '0s');

const duration = v.optional(durationIn('1us', MAX_DURATION_NS));
const offset = v.optional(durationIn('-1s', MAX_DURATION_NS));
const durationPair = { app: duration, sf: duration };
const offsetPair = { app: offset, sf: offset };
const offsetSets = {
  ...offsetPair,
  early: v.optional(table(offsetPair)),
  early_gpu: v.optional(table(offsetPair)),
};

const range = {
  min_hz: v.optional(hertz),
  max_hz: v.optional(hertz),
  min_render_hz: v.optional(hertz),
  max_render_hz: v.optional(hertz),
};

const override = table({ uid: integerIn(0, MAX_UID), hz: hertz });

export const fileSchema = table({
  source: v.optional(choice(SOURCES), 'auto'),
  device: v.optional(path),
  hz: v.optional(
    v.lazy((input) => (Array.isArray(input) ? v.pipe(rates, v.minLength(1, 'needs a rate')) : hertz)),
    60,
  ),
  socket: v.optional(path),
  metrics: v.optional(written(addressValue), '127.0.0.1:9479'),
  log_level: v.optional(choice(LOG_LEVELS), 'info'),
  displays: v.optional(
    table({
      pacesetter: v.optional(text),
      virtual_hz: v.optional(rates, []),
      timer_modes_hz: v.optional(rates, []),
      hardware_vsync: v.optional(choice(['auto', 'always']), 'auto'),
      omit_vsync_when_off: v.optional(flag, false),
      watch_screens: v.optional(flag, true),
    }),
    {},
  ),
  timing: v.optional(
    table({
      realtime_priority: v.optional(integerIn(0, 99), DEFAULT_REALTIME_PRIORITY),
      max_lead: v.optional(durationIn('0s', MAX_LEAD_NS), `${MAX_LEAD_NS}ns`),
      gpu_backpressure: v.optional(flag, true),
      ignore_present_times: v.optional(flag, false),
      min_hardware_duration: v.optional(durationIn('0s', MAX_DURATION_NS), '0s'),
    }),
    {},
  ),
  access: v.optional(
    table({
      connect_group: v.optional(group),
      admin_group: v.optional(group),
      connections_per_uid: v.optional(integerIn(1, 32_768), 2048),
      events_per_uid: v.optional(integerIn(1, 100_000_000), 80_000),
    }),
    {},
  ),
  durations: v.optional(
    table({
      ...durationPair,
      early: v.optional(table(durationPair)),
      early_gpu: v.optional(table(durationPair)),
    }),
  ),
  offsets: v.optional(
    table({ ...offsetSets, threshold: duration, high_rate: v.optional(table(offsetSets)) }),
  ),
  policy: v.optional(
    table({
      mode_switching: v.optional(flag, false),
      render_rate_switching: v.optional(flag, POLICY.renderRateSwitching),
      content_detection: v.optional(flag, POLICY.contentDetection),
      content_overrides: v.optional(flag, POLICY.contentOverrides),
      small_dirty_area: v.optional(numberIn(0, 1), POLICY.smallDirtyArea),
      multiple_threshold_hz: v.optional(hertz),
      idle_timer: timer,
      touch_timer: timer,
      kernel_idle_timer: timer,
      power_timer: timer,
      ...range,
      app_request: v.optional(table(range)),
      overrides: v.optional(listOf(override, 1024), []),
    }),
    {},
  ),
});

export type ConfigFile = v.InferOutput<typeof fileSchema>;
