/** Tight enough to tell 60 Hz from 59.94 Hz, whose ratio is 1.001. */
const DIVISOR_TOLERANCE = 0.0009;
/** Rates this close differ only by the rounding of their periods. */
const RATE_TOLERANCE_HZ = 0.001;

/** How many times rate `b` goes into rate `a`, or 0 if that is not a whole number. */
export function divisor(a: number, b: number): number {
  const whole = Math.round(a / b);
  return Math.abs(a / b - whole) <= DIVISOR_TOLERANCE ? whole : 0;
}

export function sameRate(a: number, b: number): boolean {
  return Math.abs(a - b) < RATE_TOLERANCE_HZ;
}
