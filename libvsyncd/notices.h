/* The notices that the caller has yet to read. */
#pragma once

#include "vsyncd.h"

#define MAX_NOTICES 32

typedef struct {
  uint32_t wanted_types;
  size_t first, count;
  vsyncd_notice ring[MAX_NOTICES];
} notice_queue;

/* Ignores a type that is not wanted. A full queue loses its oldest. */
void vsyncd_notices_push(notice_queue *self, const vsyncd_notice *notice);
void vsyncd_notices_push_error(notice_queue *self, uint32_t type, int error, const char *message);

/* Pushes what a daemon would have announced, had it been there when the display changed. */
void vsyncd_notices_push_changes(notice_queue *self, const vsyncd_display *before, const vsyncd_display *after);

bool vsyncd_notices_pop(notice_queue *self, vsyncd_notice *notice);

/* Updates the description of a display, if the notice is about that display. */
void vsyncd_notice_apply(const vsyncd_notice *notice, vsyncd_display *display);
