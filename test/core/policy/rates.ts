/** Refresh rates that panels have, with the odd ones that real mode timings give. */
export const DISPLAY_HZ = [
  23.976, 24, 25, 29.97, 30, 48, 50, 59.94, 59.951, 60, 60.05, 72, 74.973, 75, 85, 90, 100, 119.88, 120,
  143.856, 144, 165, 240, 360,
];
export const CONTENT_HZ = [
  1, 10, 12, 15, 20, 23.976, 24, 25, 29.97, 30, 40, 45, 48, 50, 59.94, 60, 72, 90, 100, 120, 144,
];
export const RATE_VOTES = ['default', 'exactOrMultiple', 'exact', 'atLeast'];

/** Within 0.1%, as 59.94 is of 60. */
export const divides = (fps, hz) => Math.abs(hz / fps / Math.round(hz / fps) - 1) < 0.00101;

/** The longest hold less the shortest, in ms, when each frame goes to its nearest tick. */
export function spreadMs(tickHz, fps) {
  if (divides(fps, tickHz)) return 0;
  const ticks = Array.from({ length: 1001 }, (_, frame) => Math.round((frame * tickHz) / fps));
  const holds = ticks.slice(1).map((tick, index) => tick - ticks[index]);
  return ((Math.max(...holds) - Math.min(...holds)) * 1e3) / tickHz;
}
