/** Nanoseconds in each unit. */
export const US = 1e3;
export const MS = 1e6;
export const SECOND = 1e9;
