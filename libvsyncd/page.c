#include "page.h"

#include <stdatomic.h>
#include <string.h>

/* A writer that died in mid-write leaves the sequence odd for ever. */
#define MAX_READ_TRIES 1000

enum { VERSION_WORD, SEQUENCE_WORD };

bool vsyncd_page_is_known(const void *page) {
  const _Atomic uint32_t *words = page;
  return atomic_load_explicit(&words[VERSION_WORD], memory_order_relaxed) == PAGE_VERSION;
}

/* A seqlock. The acquiring load keeps the copy after the first look at the sequence, and the fence keeps it before
 * the second. x86 would do so anyway; arm64 would not. */
bool vsyncd_page_read(const void *page, model *into) {
  const _Atomic uint32_t *words = page;
  uint32_t copy[sizeof *into / sizeof(uint32_t)];
  for (int tries = 0; tries < MAX_READ_TRIES; tries++) {
    const uint32_t sequence = atomic_load_explicit(&words[SEQUENCE_WORD], memory_order_acquire);
    if (sequence % 2 != 0) continue;
    for (size_t i = 0; i < sizeof copy / sizeof *copy; i++) copy[i] = atomic_load_explicit(&words[i], memory_order_relaxed);
    atomic_thread_fence(memory_order_acquire);
    if (atomic_load_explicit(&words[SEQUENCE_WORD], memory_order_relaxed) != sequence) continue;
    model whole;
    memcpy(&whole, copy, sizeof whole);
    if (whole.version != PAGE_VERSION || !(whole.period_ns >= 1) || whole.render_divisor == 0) return false;
    *into = whole;
    return true;
  }
  return false;
}
