#include "tube.h"

#include <errno.h>
#include <sys/socket.h>

#define TYPE_VSYNC 1
/* More than a tube holds, so that one call empties it. */
#define PACKETS_PER_READ 16

typedef struct {
  uint32_t type, flags;
  uint64_t display_id;
  int64_t timestamp_ns, count, expected_present_ns, deadline_ns, frame_interval_ns, vsync_id;
  uint32_t timeline_count, preferred_timeline;
  int64_t uncertainty_ns;
} record;

int vsyncd_tube_read(int tube, vsyncd_event *event) {
  record records[PACKETS_PER_READ];
  struct iovec parts[PACKETS_PER_READ];
  struct mmsghdr packets[PACKETS_PER_READ];
  for (int i = 0; i < PACKETS_PER_READ; i++) {
    parts[i] = (struct iovec){&records[i], sizeof *records};
    packets[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
  }
  const int count = recvmmsg(tube, packets, PACKETS_PER_READ, MSG_DONTWAIT, NULL);
  if (count < 0) return errno == EAGAIN ? 0 : -errno;
  if (packets[0].msg_len == 0) return -ECONNRESET;
  for (int i = count - 1; i >= 0; i--) {
    const record *newest = &records[i];
    if (packets[i].msg_len < sizeof *newest || newest->type != TYPE_VSYNC) continue;
    *event = (vsyncd_event){
        .timestamp_ns = newest->timestamp_ns,
        .deadline_ns = newest->deadline_ns,
        .expected_present_ns = newest->expected_present_ns,
        .frame_interval_ns = newest->frame_interval_ns,
        .uncertainty_ns = newest->uncertainty_ns,
        .vsync_id = newest->vsync_id,
        .count = newest->count,
        .display_id = newest->display_id,
        .flags = newest->flags,
        .timeline_count = newest->timeline_count,
        .preferred_timeline = newest->preferred_timeline,
    };
    return 1;
  }
  return 0;
}
