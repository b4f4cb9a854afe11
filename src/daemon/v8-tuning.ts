import { setFlagsFromString } from 'node:v8';

/** V8 renamed this setting after Node 20. Both forms compile a frame's code within seconds, not minutes. */
const COMPILE_SOON =
  Number.parseInt(process.versions.node, 10) <= 20
    ? '--interrupt-budget=4000'
    : '--invocation-count-for-turbofan=200';

export const V8_FLAGS = [
  COMPILE_SOON,
  // A time that is passed to a function is boxed on the heap, unless that function is inlined.
  '--max-inlined-bytecode-size-cumulative=10000',
  '--max-inlined-bytecode-size=1500',
  '--max-inlined-bytecode-size-absolute=20000',
  // A real-time thread must not wait for helper threads that have no such priority.
  '--no-parallel-scavenge',
  // It would take a quiet heap for an idle one, and stop the thread for several milliseconds to shrink it.
  '--no-memory-reducer',
  // Scrapes would otherwise grow the main thread's nursery to 32 MB.
  '--semi-space-growth-factor=1',
];

/** Call it before the timing thread starts. Only speed depends on it; `npm run bench` shows how much. */
export function tuneV8(): void {
  for (const flag of V8_FLAGS) setFlagsFromString(flag);
}
