import { setFlagsFromString } from 'node:v8';

/** V8 renamed this setting after Node 20. Both forms compile a frame's code within seconds, not minutes. */
const COMPILE_SOON =
  Number.parseInt(process.versions.node, 10) <= 20
    ? '--interrupt-budget=4000'
    : '--invocation-count-for-turbofan=200';

// More inlining would make a frame free of garbage. But a collection on the timing thread has to wait for the compiler's
// thread, and on a busy machine those longer compilations cost frames.
export const V8_FLAGS = [
  COMPILE_SOON,
  // A real-time thread must not wait for helper threads that have no such priority.
  '--no-parallel-scavenge',
  // Scrapes would otherwise grow the main thread's nursery to 32 MB.
  '--semi-space-growth-factor=1',
];

/**
 * Call it after the start-up: with any flag changed, V8 rejects the compiled code that Node has for its own modules.
 * Only speed and memory depend on it; `npm run bench -- flags` shows how much.
 */
export function tuneV8(): void {
  for (const flag of V8_FLAGS) setFlagsFromString(flag);
}
