/* Computes vsync events without the daemon, from the shared page or from the last event that it sent. */
#pragma once

#include "page.h"
#include "vsyncd.h"

/* What applies to one client, on top of the display's model. A duration that it does not have is its source's. */
typedef struct {
  bool has_work, has_ready;
  int64_t work_ns, ready_ns;
  int64_t override_divisor, min_step;
} timing;

typedef struct {
  model model;
  timing timing;
  int source; /* An index into the model's sources. */
} cadence;

/* The events that a client wants: one on every `rate`th vsync, or else a single one. */
typedef struct {
  uint32_t rate;
  bool single;
  int64_t not_before_ns;
} demand;

static inline bool wants_events(demand wanted) { return wanted.rate > 0 || wanted.single; }

/* Takes an event as the model. An event tells of frames, not of vsyncs, so the count then goes up by one a frame. */
void vsyncd_cadence_follow(cadence *self, const vsyncd_event *event);

/* How long before its vsync the client is woken. */
int64_t vsyncd_cadence_budget_ns(const cadence *self);

/* The number of vsyncs from one event to the next. */
int64_t vsyncd_cadence_step(const cadence *self, uint32_t rate);

/* The event for the first vsync at or after the time whose number is a multiple of `step`. */
vsyncd_event vsyncd_cadence_event_at(const cadence *self, int64_t time_ns, int64_t step);

vsyncd_scanline vsyncd_cadence_scanline_at(const cadence *self, int64_t time_ns);
