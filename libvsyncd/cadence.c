#include "cadence.h"

#include <math.h>
#include <stdatomic.h>
#include <string.h>

/* A writer that died in mid-write leaves the sequence odd for ever. */
#define MAX_READ_TRIES 1000
#define SEQUENCE_WORD 1

/* docs/protocol.md has this layout. */
typedef struct {
  uint32_t version, sequence, flags, render_divisor;
  uint64_t display_id;
  int64_t anchor_ns, anchor_count;
  double period_ns;
  int64_t uncertainty_ns;
  struct {
    int64_t work_ns, ready_ns;
  } sources[3];
} model;

static bool read_model(const _Atomic uint32_t *page, model *into) {
  uint32_t words[sizeof *into / sizeof(uint32_t)];
  for (int tries = 0; tries < MAX_READ_TRIES; tries++) {
    const uint32_t sequence = atomic_load_explicit(&page[SEQUENCE_WORD], memory_order_acquire);
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
      words[i] = atomic_load_explicit(&page[i], memory_order_relaxed);
    }
    atomic_thread_fence(memory_order_acquire);
    if (sequence % 2 != 0 || atomic_load_explicit(&page[SEQUENCE_WORD], memory_order_relaxed) != sequence) continue;
    memcpy(into, words, sizeof words);
    return into->period_ns > 0 && into->render_divisor > 0;
  }
  return false;
}

void vsyncd_cadence_of_page(cadence *self, const void *page, int source, const timing *own) {
  model published;
  if (!read_model(page, &published)) return;
  *self = (cadence){
      .anchor_ns = published.anchor_ns,
      .anchor_count = published.anchor_count,
      .period_ns = published.period_ns,
      .render_divisor = published.render_divisor,
      .vsyncs_per_frame = published.render_divisor * own->override_divisor,
      .work_ns = own->has_work ? own->work_ns : published.sources[source].work_ns,
      .ready_ns = own->has_ready ? own->ready_ns : published.sources[source].ready_ns,
      .uncertainty_ns = published.uncertainty_ns,
      .display_id = published.display_id,
      .flags = published.flags,
  };
}

void vsyncd_cadence_of_event(cadence *self, const vsyncd_event *event) {
  *self = (cadence){
      .anchor_ns = event->expected_present_ns,
      .anchor_count = event->count,
      .period_ns = (double)event->frame_interval_ns,
      .render_divisor = 1,
      .vsyncs_per_frame = 1,
      .work_ns = event->deadline_ns - event->timestamp_ns,
      .ready_ns = event->expected_present_ns - event->deadline_ns,
      .uncertainty_ns = event->frame_interval_ns,
      .display_id = event->display_id,
      .flags = event->flags & VSYNCD_TIMER_DISPLAY,
  };
}

vsyncd_event vsyncd_cadence_event_after(const cadence *self, int64_t time_ns, uint32_t rate) {
  const int64_t step = rate > 1 ? rate * self->render_divisor : self->vsyncs_per_frame;
  const int64_t first = self->anchor_count + (int64_t)floor((double)(time_ns - self->anchor_ns) / self->period_ns) + 1;
  const int64_t count = (first + step - 1) / step * step;
  const int64_t present_ns = self->anchor_ns + llround((double)(count - self->anchor_count) * self->period_ns);
  return (vsyncd_event){
      .timestamp_ns = present_ns - self->ready_ns - self->work_ns,
      .deadline_ns = present_ns - self->ready_ns,
      .expected_present_ns = present_ns,
      .frame_interval_ns = llround((double)self->vsyncs_per_frame * self->period_ns),
      .uncertainty_ns = self->uncertainty_ns,
      .count = count,
      .display_id = self->display_id,
      .flags = self->flags & ~FLAG_HELD,
      .timeline_count = 1,
  };
}
