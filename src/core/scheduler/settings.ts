import type { VsyncSettings } from '../frames/vsync-configuration.js';
import type { PolicySettings } from '../policy/settings.js';

/** Plain data, so that it can cross threads. */
export interface SchedulerSettings {
  readonly pacesetter: string | undefined;
  readonly hardwareVsyncAlwaysOn: boolean;
  readonly omitVsyncWhenOff: boolean;
  readonly gpuBackpressure: boolean;
  readonly ignorePresentTimes: boolean;
  readonly minHardwareDurationNs: number;
  readonly vsync: VsyncSettings;
  readonly modeSwitching: boolean;
  readonly policy: PolicySettings;
  readonly overrideHzByUid: ReadonlyMap<number, number>;
}
