/** Tight enough to tell 60 Hz from 59.94 Hz, whose ratio is 1.001. */
const DIVISOR_TOLERANCE = 0.0009;
/** Rates this close differ only by the rounding of their periods. */
const RATE_TOLERANCE_HZ = 0.001;
/** 0.1%, and enough to spare for the ratio of 60 to 59.94. Nobody sees one frame in a thousand go missing. */
const NEAR_TOLERANCE = 0.00105;

/** How many times rate `b` goes into rate `a`, or 0 if that is not a whole number. */
export function divisor(a: number, b: number): number {
  const whole = Math.round(a / b);
  return Math.abs(a / b - whole) <= DIVISOR_TOLERANCE ? whole : 0;
}

/** Like `divisor`, but 0.1% off still counts: 30 goes twice into 59.94. */
export function nearDivisor(a: number, b: number): number {
  const whole = Math.round(a / b);
  return Math.abs(a / b / whole - 1) <= NEAR_TOLERANCE ? whole : 0;
}

/** Whether `hz` is at least `wantedHz`, give or take 0.1%. */
export function reaches(hz: number, wantedHz: number): boolean {
  return hz >= wantedHz * (1 - NEAR_TOLERANCE);
}

export function sameRate(a: number, b: number): boolean {
  return Math.abs(a - b) < RATE_TOLERANCE_HZ;
}
