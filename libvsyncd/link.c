#include "link.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>

#include "clock.h"
#include "decode.h"
#include "tube.h"

/* Android's Choreographer waits 300 ms for a vsync: here half for the event, and half for the answer to a ping. */
#define PATIENCE_NS (150 * MS)
/* A daemon that answers but sends no event is holding vsync on purpose, and is pinged less and less often. */
#define MAX_PATIENCE_NS (5 * SECOND)
#define DISPLAY_TIMEOUT_NS SECOND

/* A request that needs a reply has its method for an id. A report has the count of its event. */
#define CONNECT "connect"
#define GET_DISPLAY "getDisplay"
#define GET_LATEST "getLatestVsyncEventData"
#define SET_FRAME_RATE "setFrameRate"
#define ID(method) "\"" method "\""

/* Requests */

/* A request that cannot be sent is not lost: the next connection starts with all that the client has set. A closed
 * socket is left to the read, which may yet find the reason for it. */
static void tell(daemon_link *self, const char *id, const char *method, const char *params) {
  if (!self->connection.is_up) return;
  const int result = vsyncd_connection_send(&self->connection, id, method, params);
  if (result < 0 && result != -EPIPE) vsyncd_connection_lose(&self->connection, -result, "the daemon takes no requests");
}

static void tell_frames_wanted(daemon_link *self) {
  if (self->transport != VSYNCD_DIRECT) return;
  tell(self, NULL, "setFramesWanted", self->frames_wanted ? "\"wanted\":true" : "\"wanted\":false");
}

static void ping(daemon_link *self, int64_t timeout_ns) {
  self->unanswered_pings++;
  self->overdue_at_ns = monotonic_ns() + timeout_ns;
  tell(self, ID(GET_DISPLAY), GET_DISPLAY, "");
}

/* Starts the wait for the event that the daemon owes, if it owes one. */
static void expect_event(daemon_link *self) {
  if (self->unanswered_pings > 0) return;
  self->overdue_at_ns = NEVER;
  if (!self->connection.is_up || !wants_events(self->asked)) return;
  const int64_t from_ns = max_ns(monotonic_ns() + vsyncd_cadence_budget_ns(&self->cadence), self->asked.not_before_ns);
  const int64_t step = vsyncd_cadence_step(&self->cadence, self->asked.rate);
  self->overdue_at_ns = vsyncd_cadence_event_at(&self->cadence, from_ns, step).timestamp_ns + self->patience_ns;
}

void vsyncd_link_ask(daemon_link *self, demand wanted) {
  const demand asked = self->asked;
  const bool changes_rate = wanted.rate != asked.rate || (asked.single && !wanted.single);
  const bool asks_for_one = wanted.single && (!asked.single || wanted.not_before_ns != asked.not_before_ns);
  if (!changes_rate && !asks_for_one) return;
  char params[PARAMS_SIZE];
  if (changes_rate) {
    snprintf(params, sizeof params, "\"rate\":%" PRIu32, wanted.rate);
    tell(self, NULL, "setVsyncRate", params);
  }
  if (asks_for_one) {
    snprintf(params, sizeof params, "\"notBeforeNs\":\"%" PRId64 "\"", wanted.not_before_ns);
    tell(self, NULL, "requestNextVsync", wanted.not_before_ns > 0 ? params : "");
  }
  self->asked = wanted;
  expect_event(self);
}

void vsyncd_link_set_frames_wanted(daemon_link *self, bool wanted) {
  if (wanted == self->frames_wanted) return;
  self->frames_wanted = wanted;
  tell_frames_wanted(self);
}

void vsyncd_link_set_vote(daemon_link *self, const char *params) {
  if (strcmp(self->vote, params) != 0) tell(self, ID(SET_FRAME_RATE), SET_FRAME_RATE, strcpy(self->vote, params));
}

void vsyncd_link_set_layer(daemon_link *self, const char *params) {
  if (strcmp(self->layer, params) != 0) tell(self, NULL, "setLayer", strcpy(self->layer, params));
}

const char *vsyncd_link_set_durations(daemon_link *self, const vsyncd_durations *durations) {
  const char *problem = vsyncd_encode_durations(self->durations, durations);
  if (problem) return problem;
  self->durations_changed = true;
  tell(self, NULL, "setDurations", self->durations);
  /* Events that the client times itself do not wait for the daemon to agree. */
  timing *own = &self->cadence.timing;
  self->follows_blanking = durations->wake_before_ns != 0;
  own->has_work = own->has_ready = self->follows_blanking || durations->own_durations;
  own->work_ns = self->follows_blanking ? durations->wake_before_ns : durations->work_duration_ns;
  own->ready_ns = self->follows_blanking ? self->cadence.model.blanking_ns : durations->ready_duration_ns;
  return NULL;
}

void vsyncd_link_report(daemon_link *self, const vsyncd_event *event, int64_t finished_ns, const int64_t *presented_ns) {
  if (!self->connection.is_up || self->is_silent) return;
  char id[24], params[PARAMS_SIZE];
  snprintf(id, sizeof id, "%" PRId64, event->count);
  vsyncd_encode_report(params, event, event->vsync_id >= self->first_vsync_id, finished_ns, presented_ns);
  /* A report that finds the socket full is dropped: it is not worth the connection. */
  vsyncd_connection_send(&self->connection, self->notices.wanted_types & VSYNCD_NOTICE_JANK ? id : NULL, "reportFrame", params);
}

/* Connecting */

/* The link comes up with the answer to the last of these. A failure to send is left to the read. */
static void dial(daemon_link *self) {
  if (!vsyncd_connection_open(&self->connection)) return;
  char params[CONNECT_PARAMS_SIZE + PARAMS_SIZE];
  snprintf(params, sizeof params, "%s,%s", self->options, self->durations);
  vsyncd_connection_send(&self->connection, ID(CONNECT), CONNECT, params);
  vsyncd_connection_send(&self->connection, ID(GET_DISPLAY), GET_DISPLAY, "");
  vsyncd_connection_send(&self->connection, ID(GET_LATEST), GET_LATEST, "");
  self->unanswered_pings = 1;
  self->durations_changed = false;
}

static void come_up(daemon_link *self, vsyncd_event latest) {
  if (!vsyncd_connection_establish(&self->connection, self->transport, latest.timestamp_ns)) return;
  /* This is the model, should the daemon go before its first event. Its timestamp is no wake-up time, so a source's
   * work duration is taken to be the usual one frame. */
  latest.timestamp_ns = latest.deadline_ns - latest.frame_interval_ns;
  vsyncd_cadence_follow(&self->cadence, &latest);
  self->first_vsync_id = max_ns(1, latest.vsync_id);
  self->asked = (demand){0};
  if (self->durations_changed) tell(self, NULL, "setDurations", self->durations);
  if (*self->vote) tell(self, ID(SET_FRAME_RATE), SET_FRAME_RATE, self->vote);
  if (*self->layer) tell(self, NULL, "setLayer", self->layer);
  tell_frames_wanted(self);
}

/* What arrives */

static void on_event(daemon_link *self, vsyncd_event event) {
  self->has_event = true;
  self->event = event;
  if (self->transport == VSYNCD_TUBE) {
    vsyncd_cadence_follow(&self->cadence, &event);
    /* A new mode has a new blanking time, and on a tube only the events tell of it. */
    if (self->follows_blanking) self->cadence.timing.ready_ns = event.expected_present_ns - event.deadline_ns;
  }
  self->asked.single = false;
  self->patience_ns = PATIENCE_NS;
  expect_event(self);
}

static void on_timing(daemon_link *self, json params) {
  timing *own = &self->cadence.timing;
  *own = vsyncd_decode_timing(params);
  /* The model of a tube counts frames, which have the divisors in them already. */
  if (self->transport == VSYNCD_TUBE) own->override_divisor = own->min_step = 1;
}

/* `result` is NULL from a daemon that is too old to describe a display. */
static void on_display(daemon_link *self, json result) {
  const vsyncd_display display = vsyncd_decode_display(result);
  if (!self->connection.is_up) vsyncd_notices_push_changes(&self->notices, &self->display, &display);
  self->display = display;
  self->cadence.model.blanking_ns = display.mode.blanking_ns;
  self->unanswered_pings--;
  self->is_silent = false;
  expect_event(self);
}

static void on_notification(daemon_link *self, json method, json params) {
  if (vsyncd_json_is_string(method, "vsync")) {
    on_event(self, vsyncd_decode_event(params));
  } else if (vsyncd_json_is_string(method, "timing")) {
    on_timing(self, params);
  } else {
    const vsyncd_notice notice = vsyncd_decode_notice(method, params);
    vsyncd_notice_apply(&notice, &self->display);
    vsyncd_notices_push(&self->notices, &notice);
  }
}

static void on_refusal(daemon_link *self, json id, json error) {
  char message[VSYNCD_MESSAGE_SIZE];
  vsyncd_json_string(vsyncd_json_get(error, "message"), message, sizeof message);
  if (vsyncd_json_is_string(id, SET_FRAME_RATE)) {
    /* So that the caller can try the same vote again. */
    *self->vote = '\0';
    vsyncd_notices_push_error(&self->notices, VSYNCD_NOTICE_REFUSAL, vsyncd_decode_errno(error), message);
  } else {
    vsyncd_connection_refuse(&self->connection, vsyncd_decode_errno(error), message);
  }
}

static void on_reply(daemon_link *self, json id, json result, json error) {
  const int64_t reported_count = vsyncd_json_integer(id, NEVER);
  if (reported_count != NEVER) {
    const vsyncd_notice verdict = vsyncd_decode_jank(result, reported_count);
    vsyncd_notices_push(&self->notices, &verdict);
  } else if (vsyncd_json_is_string(id, GET_DISPLAY)) {
    on_display(self, result);
  } else if (error) {
    on_refusal(self, id, error);
  } else if (vsyncd_json_is_string(id, CONNECT)) {
    if (!self->durations_changed) on_timing(self, vsyncd_json_get(result, "timing"));
  } else if (vsyncd_json_is_string(id, GET_LATEST)) {
    come_up(self, vsyncd_decode_event(result));
  }
}

static void on_line(daemon_link *self, const char *line) {
  const json message = vsyncd_json_parse(line), method = vsyncd_json_get(message, "method");
  if (!vsyncd_json_get(message, "jsonrpc")) {
    vsyncd_connection_refuse(&self->connection, EPROTO, "what answers at the socket is not vsyncd");
  } else if (method) {
    on_notification(self, method, vsyncd_json_get(message, "params"));
  } else {
    on_reply(self, vsyncd_json_get(message, "id"), vsyncd_json_get(message, "result"), vsyncd_json_get(message, "error"));
  }
}

static void read_control(daemon_link *self) {
  while (self->connection.control.fd != NO_FD) {
    const char *line;
    const int result = vsyncd_channel_next(&self->connection.control, &line);
    if (result == 0) return;
    if (result < 0) vsyncd_connection_lose(&self->connection, -result, "the daemon closed the connection");
    else on_line(self, line);
  }
}

static void read_tube(daemon_link *self) {
  vsyncd_event event;
  const int result = vsyncd_tube_read(self->connection.tube, &event);
  if (result > 0) on_event(self, event);
  if (result >= 0) return;
  /* The daemon may have said why. */
  read_control(self);
  if (self->connection.is_up) vsyncd_connection_lose(&self->connection, -result, "the daemon closed the connection");
}

static void on_overdue(daemon_link *self) {
  self->overdue_at_ns = NEVER;
  if (!self->connection.is_up) return;
  self->is_silent = self->unanswered_pings > 0;
  if (self->is_silent) return;
  self->patience_ns = min_ns(2 * self->patience_ns, MAX_PATIENCE_NS);
  ping(self, PATIENCE_NS);
}

int vsyncd_link_poll(daemon_link *self, int timer, int timeout_ms) {
  struct pollfd fds[] = {
      {.fd = self->connection.control.fd, .events = POLLIN},
      {.fd = self->connection.tube, .events = POLLIN},
      {.fd = timer, .events = POLLIN},
  };
  /* Not epoll_wait, which fails with EINTR when the process is stopped and continued. */
  if (poll(fds, sizeof fds / sizeof *fds, timeout_ms) < 0) return -errno;
  if (fds[0].revents) read_control(self);
  if (fds[1].revents && self->connection.is_up) read_tube(self);
  const int64_t now_ns = monotonic_ns();
  if (self->overdue_at_ns <= now_ns) on_overdue(self);
  if (self->connection.retry_at_ns <= now_ns) dial(self);
  return 0;
}

int64_t vsyncd_link_due_ns(const daemon_link *self) {
  return self->has_event || self->notices.count > 0 ? 0 : min_ns(self->connection.retry_at_ns, self->overdue_at_ns);
}

static bool is_answering(const daemon_link *self) { return self->connection.is_up && !self->is_silent; }

bool vsyncd_link_refresh_display(daemon_link *self) {
  vsyncd_link_poll(self, NO_FD, 0);
  if (is_answering(self)) ping(self, DISPLAY_TIMEOUT_NS);
  while (is_answering(self) && self->unanswered_pings > 0) vsyncd_link_poll(self, NO_FD, milliseconds_until(self->overdue_at_ns));
  return is_answering(self);
}

bool vsyncd_link_update_cadence(daemon_link *self) {
  model *current = &self->cadence.model;
  const void *page = self->connection.page;
  if (page) vsyncd_page_read(page, current);
  if (self->connection.is_up && page && !(current->flags & FLAG_HELD)) return true;
  if (is_answering(self)) return false;
  current->flags |= VSYNCD_SYNTHETIC;
  return true;
}

const char *vsyncd_link_init(daemon_link *self, const vsyncd_options *options, int epoll) {
  const char *source = options->source ? options->source : "app";
  vsyncd_connection_init(&self->connection, options->socket, epoll, &self->notices);
  self->transport = options->transport == VSYNCD_DIRECT ? VSYNCD_DIRECT : VSYNCD_TUBE;
  self->overdue_at_ns = NEVER;
  self->patience_ns = PATIENCE_NS;
  self->cadence.source = strcmp(source, "sf") == 0 ? 2 : strcmp(source, "appSf") == 0;
  self->cadence.timing = (timing){.override_divisor = 1, .min_step = 1};
  const vsyncd_durations durations = {
      .wake_before_ns = options->wake_before_ns,
      .adaptive = options->adaptive,
      .own_durations = options->own_durations,
      .work_duration_ns = options->work_duration_ns,
      .ready_duration_ns = options->ready_duration_ns,
  };
  const char *problem = vsyncd_link_set_durations(self, &durations);
  return problem ? problem : vsyncd_encode_options(self->options, options);
}
