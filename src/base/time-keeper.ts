/** CLOCK_MONOTONIC in nanoseconds. A double resolves 64 ns at ten years: never compare two for equality. */
export interface Clock {
  now(): number;
}

/** A one-shot timer. Arming it again replaces the earlier time; a time in the past fires at once. */
export interface Timer {
  armAt(timeNs: number): void;
  cancel(): void;
  close(): void;
}

/** All that the scheduler knows of time, so that it runs on a fake clock as it does on the real one. */
export interface TimeKeeper extends Clock {
  createTimer(onFire: () => void): Timer;
}
