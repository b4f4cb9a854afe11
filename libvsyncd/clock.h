/* The clock, and arithmetic on its nanoseconds. */
#pragma once

#include <stdint.h>
#include <time.h>

#define US INT64_C(1000)
#define MS (1000 * US)
#define SECOND (1000 * MS)
#define NEVER INT64_MAX

static inline int64_t min_ns(int64_t a, int64_t b) { return a < b ? a : b; }
static inline int64_t max_ns(int64_t a, int64_t b) { return a > b ? a : b; }

static inline int64_t monotonic_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * SECOND + now.tv_nsec;
}

/* Rounded up, for poll. */
static inline int milliseconds_until(int64_t time_ns) {
  return time_ns == NEVER ? -1 : (int)max_ns(0, (time_ns - monotonic_ns() + MS - 1) / MS);
}
