#include "link.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <time.h>

#include "json.h"

#define FIRST_RETRY_NS (50 * MS)
#define MAX_RETRY_NS (1000 * MS)
#define TYPE_VSYNC 1
/* More than a tube holds, so that one call empties it. */
#define PACKETS_PER_READ 16

enum { CONNECT_ID = 1, LATEST_ID = 2 };
enum { INVALID_PARAMS = -32602, PERMISSION_DENIED = -32001, NOT_FOUND = -32003 };

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "records and the page are read in place");

/* docs/protocol.md has this layout. */
typedef struct {
  uint32_t type, flags;
  uint64_t display_id;
  int64_t timestamp_ns, count, expected_present_ns, deadline_ns, frame_interval_ns, vsync_id;
  uint32_t timeline_count, preferred_timeline;
  int64_t uncertainty_ns;
} record;

int64_t vsyncd_now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000 * MS + now.tv_nsec;
}

static bool write_greeting(char *text, size_t size, const vsyncd_options *options) {
  char params[1024];
  int length = snprintf(params, sizeof params, "\"transport\":\"%s\",\"adaptive\":%s",
                        options->transport == VSYNCD_DIRECT ? "direct" : "tube", options->adaptive ? "true" : "false");
  if (options->own_durations) {
    snprintf(params + length, sizeof params - (size_t)length,
             ",\"workDurationNs\":%" PRId64 ",\"readyDurationNs\":%" PRId64, options->work_duration_ns,
             options->ready_duration_ns);
  }
  const bool fits = vsyncd_json_append(params, sizeof params, "name", options->name) &&
                    vsyncd_json_append(params, sizeof params, "display", options->display) &&
                    vsyncd_json_append(params, sizeof params, "source", options->source);
  /* The second request gives a cadence, should the daemon go before the first event. */
  snprintf(text, size,
           "{\"jsonrpc\":\"2.0\",\"id\":%d,\"method\":\"connect\",\"params\":{%s}}\n"
           "{\"jsonrpc\":\"2.0\",\"id\":%d,\"method\":\"getLatestVsyncEventData\"}\n",
           CONNECT_ID, params, LATEST_ID);
  return fits;
}

bool vsyncd_link_init(daemon_link *self, const vsyncd_options *options, int epoll) {
  const char *source = options->source ? options->source : "app";
  *self = (daemon_link){
      .epoll = epoll,
      .transport = options->transport,
      .source = strcmp(source, "sf") == 0 ? 2 : strcmp(source, "appSf") == 0,
      .control = {.fd = NO_FD, .passed_fd = NO_FD},
      .tube = NO_FD,
      .retry_at_ns = NEVER,
      .retry_after_ns = FIRST_RETRY_NS,
  };
  snprintf(self->path, sizeof self->path, "%s", options->socket ? options->socket : "");
  return write_greeting(self->greeting, sizeof self->greeting, options);
}

void vsyncd_link_close(daemon_link *self) {
  vsyncd_channel_close(&self->control);
  vsyncd_close_fd(&self->tube);
  if (self->page) munmap(self->page, PAGE_BYTES);
  self->page = NULL;
}

static void go_down(daemon_link *self, int failure, const char *text) {
  const int64_t now_ns = vsyncd_now();
  /* Closing is not enough to leave the epoll set, if a forked child shares the descriptor. */
  epoll_ctl(self->epoll, EPOLL_CTL_DEL, self->control.fd, NULL);
  epoll_ctl(self->epoll, EPOLL_CTL_DEL, self->tube, NULL);
  vsyncd_link_close(self);
  self->failure = failure;
  snprintf(self->failure_text, sizeof self->failure_text, "%s", text);
  /* A daemon that throws us out at once is not tried again in a tight loop. */
  if (self->is_up && now_ns - self->up_since_ns > MAX_RETRY_NS) self->retry_after_ns = FIRST_RETRY_NS;
  self->is_up = false;
  /* At a moment that the clock's low digits choose, or a thousand clients would all come back at once. */
  self->retry_at_ns = now_ns + self->retry_after_ns / 2 + self->retry_after_ns / 2 * (now_ns % 997) / 997;
  self->retry_after_ns = self->retry_after_ns < MAX_RETRY_NS / 2 ? 2 * self->retry_after_ns : MAX_RETRY_NS;
}

static bool watch(daemon_link *self, int fd) {
  struct epoll_event wanted = {.events = EPOLLIN, .data.fd = fd};
  if (epoll_ctl(self->epoll, EPOLL_CTL_ADD, fd, &wanted) == 0) return true;
  go_down(self, errno, "cannot poll the daemon's socket");
  return false;
}

void vsyncd_link_dial(daemon_link *self) {
  char tried[PATH_SIZE], text[sizeof self->failure_text];
  self->retry_at_ns = NEVER;
  const int result = vsyncd_channel_open(&self->control, self->path, tried);
  if (result < 0) {
    snprintf(text, sizeof text, "cannot reach the daemon at %s (%s); start it with: vsyncd serve", tried, strerror(-result));
    go_down(self, -result, text);
  } else if (watch(self, self->control.fd)) {
    /* A failure is left to the read, which may yet find the reason for it. */
    vsyncd_channel_send(&self->control, self->greeting);
  }
}

static void read_timing(daemon_link *self, const char *line) {
  const int64_t divisor = vsyncd_json_integer(line, "overrideDivisor", 1);
  self->timing = (timing){
      .has_work = !vsyncd_json_is(line, "workDurationNs", "null"),
      .has_ready = !vsyncd_json_is(line, "readyDurationNs", "null"),
      .work_ns = vsyncd_json_integer(line, "workDurationNs", 0),
      .ready_ns = vsyncd_json_integer(line, "readyDurationNs", 0),
      .override_divisor = divisor > 0 ? divisor : 1,
  };
}

static vsyncd_event event_of_line(const char *line) {
  return (vsyncd_event){
      .timestamp_ns = vsyncd_json_integer(line, "timestampNs", 0),
      .deadline_ns = vsyncd_json_integer(line, "deadlineNs", 0),
      .expected_present_ns = vsyncd_json_integer(line, "expectedPresentNs", 0),
      .frame_interval_ns = vsyncd_json_integer(line, "frameIntervalNs", 1),
      .uncertainty_ns = vsyncd_json_integer(line, "uncertaintyNs", 0),
      .vsync_id = vsyncd_json_integer(line, "vsyncId", 0),
      .count = vsyncd_json_integer(line, "count", 0),
      .display_id = (uint64_t)vsyncd_json_integer(line, "displayId", 0),
      .flags = (vsyncd_json_is(line, "synthetic", "true") ? VSYNCD_SYNTHETIC : 0u) |
               (vsyncd_json_is(line, "timerDisplay", "true") ? VSYNCD_TIMER_DISPLAY : 0u) |
               (vsyncd_json_is(line, "injected", "true") ? VSYNCD_INJECTED : 0u),
      .timeline_count = 1,
  };
}

static void take_descriptor(daemon_link *self) {
  int *passed = &self->control.passed_fd;
  if (*passed == NO_FD) {
    go_down(self, EMFILE, "no descriptor came; is this process out of them?");
  } else if (self->transport == VSYNCD_DIRECT) {
    void *page = mmap(NULL, PAGE_BYTES, PROT_READ, MAP_SHARED, *passed, 0);
    if (page == MAP_FAILED) go_down(self, errno, "cannot map the shared page");
    else self->page = page;
    vsyncd_close_fd(passed);
  } else {
    self->tube = *passed;
    *passed = NO_FD;
    watch(self, self->tube);
  }
}

static void on_refusal(daemon_link *self, const char *line) {
  char text[sizeof self->failure_text];
  vsyncd_json_string(line, "message", text, sizeof text);
  const int64_t code = vsyncd_json_integer(line, "code", 0);
  const int failure = code == PERMISSION_DENIED ? EACCES : code == NOT_FOUND ? ENODEV : code == INVALID_PARAMS ? EINVAL : EBUSY;
  go_down(self, failure, text);
}

static bool on_line(daemon_link *self, const char *line, vsyncd_event *event) {
  if (vsyncd_json_is(line, "method", "\"vsync\"")) {
    *event = event_of_line(line);
    return true;
  }
  if (vsyncd_json_has(line, "method")) {
    if (vsyncd_json_is(line, "method", "\"timing\"")) read_timing(self, line);
  } else if (vsyncd_json_has(line, "error")) {
    on_refusal(self, line);
  } else if (vsyncd_json_integer(line, "id", 0) == CONNECT_ID) {
    read_timing(self, line);
    take_descriptor(self);
  } else if (vsyncd_json_integer(line, "id", 0) == LATEST_ID) {
    const vsyncd_event latest = event_of_line(line);
    vsyncd_cadence_of_event(&self->cadence, &latest);
    self->is_up = true;
    self->up_since_ns = vsyncd_now();
    self->rate = 0;
    self->owes_one = false;
  }
  return false;
}

static bool read_control(daemon_link *self, vsyncd_event *event) {
  bool found = false;
  while (self->control.fd != NO_FD) {
    const char *line;
    const int result = vsyncd_channel_next(&self->control, &line);
    if (result == 0) break;
    if (result < 0) go_down(self, -result, "the daemon closed the connection");
    else found |= on_line(self, line, event);
  }
  return found;
}

static bool read_tube(daemon_link *self, vsyncd_event *event) {
  record records[PACKETS_PER_READ];
  struct iovec parts[PACKETS_PER_READ];
  struct mmsghdr packets[PACKETS_PER_READ];
  for (int i = 0; i < PACKETS_PER_READ; i++) {
    parts[i] = (struct iovec){&records[i], sizeof *records};
    packets[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
  }
  const int count = recvmmsg(self->tube, packets, PACKETS_PER_READ, MSG_DONTWAIT, NULL);
  if (count < 0 ? errno != EAGAIN : packets[0].msg_len == 0) go_down(self, ECONNRESET, "the daemon closed the tube");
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
    return true;
  }
  return false;
}

bool vsyncd_link_read(daemon_link *self, int fd, vsyncd_event *event) {
  const bool found = fd == self->tube ? read_tube(self, event) : fd == self->control.fd && read_control(self, event);
  if (!found) return false;
  self->owes_one = false;
  if (self->transport == VSYNCD_TUBE) vsyncd_cadence_of_event(&self->cadence, event);
  return true;
}

bool vsyncd_link_ticks_locally(daemon_link *self) {
  if (!self->is_up) {
    self->cadence.flags |= VSYNCD_SYNTHETIC;
    return true;
  }
  if (!self->page) return false;
  vsyncd_cadence_of_page(&self->cadence, self->page, self->source, &self->timing);
  return (self->cadence.flags & FLAG_HELD) == 0;
}

void vsyncd_link_ask(daemon_link *self, uint32_t rate, bool one) {
  if (rate != self->rate || (self->owes_one && !one)) vsyncd_link_tell(self, "setVsyncRate", "\"rate\":%" PRIu32, rate);
  if (one && !self->owes_one) vsyncd_link_tell(self, "requestNextVsync", "%s", "");
  self->rate = rate;
  self->owes_one = one;
}

void vsyncd_link_tell(daemon_link *self, const char *method, const char *params, ...) {
  if (!self->is_up) return;
  char inner[384], line[512];
  va_list values;
  va_start(values, params);
  vsnprintf(inner, sizeof inner, params, values);
  va_end(values);
  snprintf(line, sizeof line, "{\"jsonrpc\":\"2.0\",\"method\":\"%s\",\"params\":{%s}}\n", method, inner);
  if (!vsyncd_channel_send(&self->control, line)) go_down(self, ECONNRESET, "the daemon takes no requests");
}
