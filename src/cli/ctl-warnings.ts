// Why a `ctl` command, which the daemon has accepted, changes nothing under the present settings.
// Each function takes the status from after the command, and gives undefined if the command does have an effect.
import type { DisplayStatus, Status } from '../protocol/status.js';

/** An override holds where it divides the rate within this. */
const OVERRIDE_TOLERANCE = 0.015;
/** A range that ends at 60 Hz holds 59.94 and 60.05. */
const RANGE_TOLERANCE = 0.005;

const renderHz = ({ refreshHz, renderDivisor }: DisplayStatus): number => refreshHz / renderDivisor;
const rounded = (hz: number): number => Number(hz.toFixed(2));

export function touchWarning({ displays }: Status): string | undefined {
  if (displays.every(({ policyTimers }) => policyTimers.touch === 'off')) {
    return 'a touch has no effect, because policy.touch_timer is off';
  }
  const reasons = displays.map(({ fixedRateReason }) => fixedRateReason);
  if (!reasons.every(Boolean)) return undefined;
  return `a touch has no effect on the refresh rate, because ${[...new Set(reasons)].join(', or ')}`;
}

export function rangeWarning(
  { displays }: Status,
  name: string | undefined,
  minHz = 0,
  maxHz = Number.POSITIVE_INFINITY,
): string | undefined {
  const display = displays.find((each) => (name === undefined ? each.pacesetter : each.name === name));
  if (display === undefined) return undefined;
  const noEffect = `the range has no effect on the rate of ${display.name}`;
  if (display.fixedRateReason) return `${noEffect}, because ${display.fixedRateReason}`;

  const inRange = (hz: number): boolean =>
    hz >= minHz * (1 - RANGE_TOLERANCE) && hz <= maxHz * (1 + RANGE_TOLERANCE);
  const modesHz = display.modes.map(({ periodNs }) => rounded(1e9 / periodNs));
  if ([renderHz(display), ...modesHz].some(inRange)) return undefined;
  return `${noEffect}, because it holds none of its modes: ${modesHz.join(', ')} Hz`;
}

export function overrideWarning({ displays }: Status, hz: number): string | undefined {
  const ratesHz = displays.map(renderHz);
  const divides = (rateHz: number): boolean =>
    Math.abs(rateHz / hz / Math.round(rateHz / hz) - 1) <= OVERRIDE_TOLERANCE;
  if (hz === 0 || ratesHz.length === 0 || ratesHz.some(divides)) return undefined;
  const listed = [...new Set(ratesHz.map(rounded))].join(' or ');
  return `the override has no effect for now, because ${hz} Hz does not divide ${listed} Hz`;
}

export function earlyWakeupWarning(before: Status, after: Status): string | undefined {
  const durations = ({ displays }: Status): string => JSON.stringify(displays.map(({ sources }) => sources));
  if (before.vsyncPhase !== 'late' || durations(before) !== durations(after)) return undefined;
  return 'an early wake-up has no effect, because the early durations are the usual ones; see [durations.early]';
}
