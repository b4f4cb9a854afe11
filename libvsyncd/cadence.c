#include "cadence.h"

#include <math.h>

static int64_t work_ns(const cadence *self) {
  return self->timing.has_work ? self->timing.work_ns : self->model.sources[self->source].work_ns;
}

static int64_t ready_ns(const cadence *self) {
  return self->timing.has_ready ? self->timing.ready_ns : self->model.sources[self->source].ready_ns;
}

static int64_t vsyncs_per_frame(const cadence *self) { return self->model.render_divisor * self->timing.override_divisor; }

static int64_t time_of(const model *grid, int64_t count) {
  return grid->anchor_ns + llround((double)(count - grid->anchor_count) * grid->period_ns);
}

/* Vsync times are rounded to whole nanoseconds, so the quotient is only a first guess. */
static int64_t count_at_or_after(const model *grid, int64_t time_ns) {
  const int64_t count = grid->anchor_count + (int64_t)floor((double)(time_ns - grid->anchor_ns) / grid->period_ns);
  return time_of(grid, count) >= time_ns ? count : count + 1;
}

void vsyncd_cadence_follow(cadence *self, const vsyncd_event *event) {
  self->model = (model){
      .flags = event->flags & ~(uint32_t)VSYNCD_INJECTED,
      .render_divisor = 1,
      .display_id = event->display_id,
      .anchor_ns = event->expected_present_ns,
      .anchor_count = event->count,
      .period_ns = fmax(1, (double)event->frame_interval_ns),
      .uncertainty_ns = event->frame_interval_ns,
      .blanking_ns = self->model.blanking_ns,
  };
  self->model.sources[self->source].work_ns = event->deadline_ns - event->timestamp_ns;
  self->model.sources[self->source].ready_ns = event->expected_present_ns - event->deadline_ns;
}

int64_t vsyncd_cadence_budget_ns(const cadence *self) { return work_ns(self) + ready_ns(self); }

int64_t vsyncd_cadence_step(const cadence *self, uint32_t rate) {
  const int64_t step = rate > 1 ? (int64_t)rate * self->model.render_divisor : vsyncs_per_frame(self);
  return step > self->timing.min_step ? step : self->timing.min_step;
}

vsyncd_event vsyncd_cadence_event_at(const cadence *self, int64_t time_ns, int64_t step) {
  const int64_t first = count_at_or_after(&self->model, time_ns);
  const int64_t count = first + (step - first % step) % step;
  const int64_t present_ns = time_of(&self->model, count);
  return (vsyncd_event){
      .timestamp_ns = present_ns - vsyncd_cadence_budget_ns(self),
      .deadline_ns = present_ns - ready_ns(self),
      .expected_present_ns = present_ns,
      .frame_interval_ns = llround((double)vsyncs_per_frame(self) * self->model.period_ns),
      .uncertainty_ns = self->model.uncertainty_ns,
      .count = count,
      .display_id = self->model.display_id,
      .flags = self->model.flags & ~FLAG_HELD,
      .timeline_count = 1,
  };
}

/* The vsync is the end of blanking, where the first visible line begins. */
vsyncd_scanline vsyncd_cadence_scanline_at(const cadence *self, int64_t time_ns) {
  const model *grid = &self->model;
  const int64_t next = count_at_or_after(grid, time_ns + 1);
  const int64_t start_ns = time_of(grid, next - 1);
  return (vsyncd_scanline){
      .time_ns = time_ns,
      .uncertainty_ns = grid->uncertainty_ns,
      .line = (uint32_t)((time_ns - start_ns) * grid->total_lines / (time_of(grid, next) - start_ns)),
      .visible_lines = grid->visible_lines,
      .total_lines = grid->total_lines,
      .flags = grid->flags & ~FLAG_HELD,
  };
}
