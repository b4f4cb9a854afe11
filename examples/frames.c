/* Wakes 4 ms before the last moment to flip for each vsync, from a poll loop, and prints how close to the plan that was.
 *
 *   cc frames.c $(pkg-config --cflags --libs vsyncd) -o frames
 *   ./frames [tube|direct] [FRAMES]
 */
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <vsyncd.h>

static int64_t now_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

int main(int argc, char **argv) {
  const vsyncd_options options = {
      .name = "frames.c",
      .transport = argc > 1 && strcmp(argv[1], "direct") == 0 ? VSYNCD_DIRECT : VSYNCD_TUBE,
      .wake_before_ns = 4000000,
  };
  char error[512];
  vsyncd_client *client = vsyncd_connect(&options, error, sizeof error);
  if (!client) {
    fprintf(stderr, "%s\n", error);
    return 1;
  }
  vsyncd_set_rate(client, 1);

  struct pollfd sources[] = {{.fd = vsyncd_fd(client), .events = POLLIN}};
  for (int left = argc > 2 ? atoi(argv[2]) : 60; left > 0;) {
    vsyncd_event frame;
    if (poll(sources, 1, -1) <= 0 || vsyncd_wait(client, &frame, 0) != VSYNCD_GOT_FRAME) continue;
    const double late_us = (double)(now_ns() - frame.timestamp_ns) / 1e3;
    /* Draw here, for frame.expected_present_ns. */
    printf("vsync %" PRId64 " at %" PRId64 " ns, woke %+.0f us from the plan%s\n", frame.count, frame.expected_present_ns,
           late_us, frame.flags & VSYNCD_SYNTHETIC ? " (synthetic)" : "");
    vsyncd_report_frame(client, &frame, NULL);
    left--;
  }
  vsyncd_close(client);
  return 0;
}
