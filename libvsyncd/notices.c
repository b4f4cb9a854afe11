#include "notices.h"

#include <stdio.h>
#include <string.h>

#include "clock.h"

void vsyncd_notices_push(notice_queue *self, const vsyncd_notice *notice) {
  if ((notice->type & self->wanted_types) == 0) return;
  vsyncd_notice lost;
  if (self->count == MAX_NOTICES) vsyncd_notices_pop(self, &lost);
  self->ring[(self->first + self->count++) % MAX_NOTICES] = *notice;
}

void vsyncd_notices_push_error(notice_queue *self, uint32_t type, int error, const char *message) {
  vsyncd_notice notice = {.type = type, .error = error};
  snprintf(notice.message, sizeof notice.message, "%s", message);
  vsyncd_notices_push(self, &notice);
}

static vsyncd_notice notice_about(const vsyncd_display *display, uint32_t type) {
  vsyncd_notice notice = {.type = type, .display_id = display->id};
  strcpy(notice.display, display->name);
  return notice;
}

void vsyncd_notices_push_changes(notice_queue *self, const vsyncd_display *before, const vsyncd_display *after) {
  if (memcmp(&before->mode, &after->mode, sizeof after->mode) != 0) {
    vsyncd_notice notice = notice_about(after, VSYNCD_NOTICE_MODE);
    notice.mode = after->mode;
    notice.period_ns = after->mode.period_ns;
    notice.render_divisor = 1;
    vsyncd_notices_push(self, &notice);
  }
  if (before->state != after->state || before->power_mode != after->power_mode) {
    vsyncd_notice notice = notice_about(after, VSYNCD_NOTICE_STATE);
    notice.state = after->state;
    notice.power_mode = after->power_mode;
    vsyncd_notices_push(self, &notice);
  }
}

bool vsyncd_notices_pop(notice_queue *self, vsyncd_notice *notice) {
  if (self->count == 0) return false;
  *notice = self->ring[self->first];
  self->first = (self->first + 1) % MAX_NOTICES;
  self->count--;
  return true;
}

void vsyncd_notice_apply(const vsyncd_notice *notice, vsyncd_display *display) {
  if (strcmp(notice->display, display->name) != 0) return;
  if (notice->type == VSYNCD_NOTICE_MODE) {
    display->mode = notice->mode;
    display->period_ns = notice->period_ns;
    display->refresh_hz = (double)SECOND / (double)notice->period_ns;
  } else if (notice->type == VSYNCD_NOTICE_STATE) {
    display->state = notice->state;
    display->power_mode = notice->power_mode;
  }
}
