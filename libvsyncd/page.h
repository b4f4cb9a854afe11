/* The page in which the daemon shares its model with direct clients. docs/reference/protocol.md has the layout. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define PAGE_BYTES 4096
#define PAGE_VERSION 1
/* Time is held, by injection or because the display is off: the daemon must be asked. */
#define FLAG_HELD (1u << 3)

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the page and the tube's records are read in place");

/* Vsync number n is at anchor_ns + (n - anchor_count) * period_ns. */
typedef struct {
  uint32_t version, sequence, flags, render_divisor;
  uint64_t display_id;
  int64_t anchor_ns, anchor_count;
  double period_ns;
  int64_t uncertainty_ns;
  struct {
    int64_t work_ns, ready_ns;
  } sources[3];
  int64_t blanking_ns;
  uint32_t visible_lines, total_lines;
} model;

/* Whether this library can read a page of that layout version. */
bool vsyncd_page_is_known(const void *page);

/* Copies the page as it was between two writes. If it cannot, it returns false and leaves `into` as it was. */
bool vsyncd_page_read(const void *page, model *into);
