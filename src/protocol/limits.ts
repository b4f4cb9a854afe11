// What the daemon refuses. Each is well above what a real program needs; docs/reference/security.md lists them.

export const MAX_LINE_BYTES = 16 * 1024;
export const MAX_NESTING = 16;
export const MAX_CALLS_PER_BATCH = 32;
/** Four requests a frame at 1000 Hz fit, with room. */
export const MAX_REQUESTS_PER_SECOND = 5_000;
export const MAX_REQUESTS_AT_ONCE = 10_000;
export const MAX_NAME_LENGTH = 64;
export const MAX_DURATION_NS = 1e9;
export const MAX_RATE = 1_000_000;
export const MIN_HZ = 1;
export const MAX_HZ = 1000;
export const MAX_DISPLAY_RATES = 16;
export const MAX_VIRTUAL_DISPLAYS = 16;
/** The policy weighs each distinct vote against each rate. */
export const MAX_VOTES_PER_UID = 64;
/** Of one display. Each costs a send on every vblank. */
export const MAX_RECORDINGS_PER_UID = 8;
export const CONNECTIONS_PER_STATUS = 64;
