import { addon, hasAddon } from './addon.js';
import { check } from './errno.js';

/** A one-shot timer on Node's own event loop, set for a CLOCK_MONOTONIC time. It does not keep the process alive. */
export interface Alarm {
  armAt(timeNs: number): void;
  cancel(): void;
  close(): void;
}

export function monotonicNs(): number {
  return Number(process.hrtime.bigint());
}

/** A timerfd; without the addon, setTimeout with its whole milliseconds. */
export function createAlarm(onFire: () => void): Alarm {
  return hasAddon() ? createTimerfdAlarm(onFire) : createTimeoutAlarm(onFire);
}

function createTimerfdAlarm(onFire: () => void): Alarm {
  const system = addon();
  const fd = check(system.own(system.timerfdCreate()), 'timerfd_create');
  const expiries = new Uint8Array(8);
  const watcher = new system.Watcher(fd, () => {
    if (system.read(fd, expiries) > 0) onFire();
  });
  watcher.keepAlive(false);
  const cell = new Float64Array(1);
  const arm = (timeNs: number): void => void system.timerfdArm(fd, cell.fill(timeNs));
  return {
    armAt: (timeNs: number): void => arm(Math.max(1, timeNs)),
    cancel: (): void => arm(0),
    close: (): void => {
      watcher.close();
      system.closeOwned(fd);
    },
  };
}

function createTimeoutAlarm(onFire: () => void): Alarm {
  let timeout: NodeJS.Timeout | undefined;
  const cancel = (): void => clearTimeout(timeout);
  const armAt = (timeNs: number): void => {
    cancel();
    timeout = setTimeout(onFire, Math.max(0, (timeNs - monotonicNs()) / 1e6)).unref();
  };
  return { armAt, cancel, close: cancel };
}
