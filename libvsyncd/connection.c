#include "connection.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>

#include "clock.h"
#include "page.h"

#define FIRST_RETRY_NS (50 * MS)
#define MAX_RETRY_NS SECOND
/* The daemon keeps time in doubles, which are this exact after centuries of uptime. */
#define CLOCK_TOLERANCE_NS (10 * US)
#define MAX_LINE_BYTES 2048

void vsyncd_connection_init(connection *self, const char *path, int epoll, notice_queue *notices) {
  self->epoll = epoll;
  self->notices = notices;
  self->control.fd = self->control.passed_fd = self->tube = NO_FD;
  self->retry_delay_ns = FIRST_RETRY_NS;
  snprintf(self->path, sizeof self->path, "%s", path ? path : "");
}

void vsyncd_connection_lose(connection *self, int error, const char *message) {
  const int64_t now_ns = monotonic_ns();
  /* Closing is not enough to leave the epoll set, if a forked child shares the descriptor. */
  epoll_ctl(self->epoll, EPOLL_CTL_DEL, self->control.fd, NULL);
  epoll_ctl(self->epoll, EPOLL_CTL_DEL, self->tube, NULL);
  vsyncd_channel_close(&self->control);
  vsyncd_close_fd(&self->tube);
  self->error = error;
  snprintf(self->message, sizeof self->message, "%s", message);
  if (self->is_up) vsyncd_notices_push_error(self->notices, VSYNCD_NOTICE_DAEMON, error, message);
  /* A daemon that throws us out at once is not tried again in a tight loop. */
  if (self->is_up && now_ns - self->opened_ns > MAX_RETRY_NS) self->retry_delay_ns = FIRST_RETRY_NS;
  self->is_up = false;
  /* The clock's low digits spread the retries, or a thousand clients would all come back at once. */
  self->retry_at_ns = now_ns + self->retry_delay_ns / 2 + self->retry_delay_ns / 2 * (now_ns % 997) / 997;
  self->retry_delay_ns = min_ns(2 * self->retry_delay_ns, MAX_RETRY_NS);
}

void vsyncd_connection_refuse(connection *self, int error, const char *message) {
  const bool is_repeat = !self->is_up && error == self->error;
  if (!is_repeat) vsyncd_notices_push_error(self->notices, VSYNCD_NOTICE_REFUSAL, error, message);
  vsyncd_connection_lose(self, error, message);
}

static bool watch(connection *self, int fd) {
  if (epoll_ctl(self->epoll, EPOLL_CTL_ADD, fd, &(struct epoll_event){.events = EPOLLIN}) == 0) return true;
  vsyncd_connection_lose(self, errno, "cannot poll the daemon's socket");
  return false;
}

bool vsyncd_connection_open(connection *self) {
  char tried[PATH_SIZE], message[VSYNCD_MESSAGE_SIZE];
  self->retry_at_ns = NEVER;
  self->opened_ns = monotonic_ns();
  const int result = vsyncd_channel_open(&self->control, self->path, tried);
  if (result == 0) return watch(self, self->control.fd);
  snprintf(message, sizeof message, "cannot reach the daemon at %s (%s); start it with: vsyncd serve", tried, strerror(-result));
  vsyncd_connection_lose(self, -result, message);
  return false;
}

static bool shares_clock(connection *self, int64_t daemon_ns) {
  const int64_t now_ns = monotonic_ns();
  if (daemon_ns >= self->opened_ns - CLOCK_TOLERANCE_NS && daemon_ns <= now_ns + CLOCK_TOLERANCE_NS) return true;
  char message[VSYNCD_MESSAGE_SIZE];
  snprintf(message, sizeof message,
           "the daemon's CLOCK_MONOTONIC is %+" PRId64 " ms from this process's; run both in the same time namespace",
           daemon_ns / MS - now_ns / MS);
  vsyncd_connection_refuse(self, EXDEV, message);
  return false;
}

static bool take_page(connection *self) {
  void *page = mmap(NULL, PAGE_BYTES, PROT_READ, MAP_SHARED, self->control.passed_fd, 0);
  if (page == MAP_FAILED) {
    vsyncd_connection_refuse(self, errno, "cannot map the shared page");
    return false;
  }
  if (!vsyncd_page_is_known(page)) {
    munmap(page, PAGE_BYTES);
    vsyncd_connection_refuse(self, EPROTO,
                             "this libvsyncd cannot read the layout of the shared page; upgrade it, or use the tube");
    return false;
  }
  vsyncd_close_fd(&self->control.passed_fd);
  if (self->page) munmap(self->page, PAGE_BYTES);
  self->page = page;
  return true;
}

static bool take_tube(connection *self) {
  self->tube = self->control.passed_fd;
  self->control.passed_fd = NO_FD;
  return watch(self, self->tube);
}

bool vsyncd_connection_establish(connection *self, vsyncd_transport transport, int64_t daemon_ns) {
  if (self->control.passed_fd == NO_FD) {
    vsyncd_connection_refuse(self, EMFILE, "no descriptor came; is this process out of them?");
    return false;
  }
  self->is_up = shares_clock(self, daemon_ns) && (transport == VSYNCD_DIRECT ? take_page(self) : take_tube(self));
  if (self->is_up) vsyncd_notices_push(self->notices, &(vsyncd_notice){.type = VSYNCD_NOTICE_DAEMON, .connected = true});
  return self->is_up;
}

int vsyncd_connection_send(connection *self, const char *id, const char *method, const char *params) {
  char line[MAX_LINE_BYTES];
  snprintf(line, sizeof line, "{\"jsonrpc\":\"2.0\",\"method\":\"%s\",\"params\":{%s}%s%s}\n", method, params,
           id ? ",\"id\":" : "", id ? id : "");
  return vsyncd_channel_send(&self->control, line);
}

void vsyncd_connection_close(connection *self) {
  vsyncd_channel_close(&self->control);
  vsyncd_close_fd(&self->tube);
  if (self->page) munmap(self->page, PAGE_BYTES);
}
