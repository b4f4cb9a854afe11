import { MS } from '../../base/units.js';

/** By default the compositor wakes this long after a vsync, when the display has let go of the last frame. */
const DEFAULT_OFFSET_NS = 1 * MS;
/** At high rates apps wake after the compositor, so that the two do not compete for a core. */
const DEFAULT_HIGH_RATE_APP_OFFSET_NS = 2 * MS;
/** Periods below this take the `highRate` offsets: it lies between 60 Hz and the next common rates. */
const HIGH_RATE_PERIOD_NS = 15 * MS;

export type VsyncPhase = 'late' | 'early' | 'earlyGpu';

/** Durations or offsets, as the scheme says. An unset value inherits `late`'s, else the default. */
export interface Pair {
  readonly appNs?: number;
  readonly sfNs?: number;
}

type Pairs = Readonly<Record<VsyncPhase, Pair>>;

export type VsyncSettings =
  | (Pairs & { readonly scheme: 'durations' })
  | (Pairs & { readonly scheme: 'offsets'; readonly highRate: Pairs; readonly thresholdNs?: number });

/** One schedule, said both ways: how long each stage has, and how long after a vsync it wakes. */
interface VsyncConfig {
  readonly appDurationNs: number;
  readonly sfDurationNs: number;
  readonly appOffsetNs: number;
  readonly sfOffsetNs: number;
}

export function vsyncConfigsFor(settings: VsyncSettings, periodNs: number): Record<VsyncPhase, VsyncConfig> {
  const wholePeriodNs = Math.round(periodNs);
  return {
    late: configFor(settings, 'late', wholePeriodNs),
    early: configFor(settings, 'early', wholePeriodNs),
    earlyGpu: configFor(settings, 'earlyGpu', wholePeriodNs),
  };
}

function configFor(settings: VsyncSettings, phase: VsyncPhase, periodNs: number): VsyncConfig {
  // Above 500 Hz a fixed offset would leave the compositor next to no time.
  const defaultOffsetNs = Math.min(DEFAULT_OFFSET_NS, periodNs / 2);
  if (settings.scheme === 'durations') {
    return fromDurations(
      Math.max(1, pick(settings, phase, 'appNs', periodNs)),
      Math.max(1, pick(settings, phase, 'sfNs', periodNs - defaultOffsetNs)),
      periodNs,
    );
  }
  const highRate = periodNs < HIGH_RATE_PERIOD_NS;
  const pairs = highRate ? settings.highRate : settings;
  const defaultAppNs = highRate ? Math.min(DEFAULT_HIGH_RATE_APP_OFFSET_NS, periodNs) : defaultOffsetNs;
  const sfOffsetNs = pick(pairs, phase, 'sfNs', defaultOffsetNs);
  return fromOffsets(
    pick(pairs, phase, 'appNs', defaultAppNs),
    sfOffsetNs >= (settings.thresholdNs ?? Infinity) ? sfOffsetNs - periodNs : sfOffsetNs,
    periodNs,
  );
}

function pick(pairs: Pairs, phase: VsyncPhase, key: keyof Pair, defaultNs: number): number {
  return Math.round(pairs[phase][key] ?? pairs.late[key] ?? defaultNs);
}

function fromDurations(appDurationNs: number, sfDurationNs: number, periodNs: number): VsyncConfig {
  return {
    appDurationNs,
    sfDurationNs,
    appOffsetNs: periodNs - ((appDurationNs + sfDurationNs) % periodNs),
    sfOffsetNs: periodNs - (sfDurationNs % periodNs) - (sfDurationNs >= periodNs ? periodNs : 0),
  };
}

function fromOffsets(appOffsetNs: number, sfOffsetNs: number, periodNs: number): VsyncConfig {
  const appNs = periodNs + sfOffsetNs - appOffsetNs;
  return {
    appDurationNs: wrapPositive(appNs < periodNs ? appNs + periodNs : appNs, periodNs),
    sfDurationNs: wrapPositive(periodNs - sfOffsetNs, periodNs),
    appOffsetNs,
    sfOffsetNs,
  };
}

/** An offset longer than the period leaves no time. Adding whole periods keeps its phase and gives some. */
function wrapPositive(durationNs: number, periodNs: number): number {
  return durationNs > 0 ? durationNs : periodNs + (durationNs % periodNs);
}
