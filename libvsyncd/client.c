/* The public functions. Events come from the daemon, or from a local timer in direct mode and while the daemon is
 * away. Either way the caller sees one stream that never repeats a vsync. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/timerfd.h>

#include "clock.h"
#include "link.h"

#define MAX_RATE 1000000
/* A time further away than this was read from another clock. */
#define MAX_DISTANCE_NS (86400 * SECOND)
/* A daemon that accepts but says nothing for this long is stopped or hung. */
#define CONNECT_TIMEOUT_NS (10 * SECOND)
/* Vsyncs closer to the last than this share of a period are that same one, moved by a correction. */
#define SAME_VSYNC_PER_PERIOD 0.8
/* At high rates a frame's delay is ordinary, and no sign that the caller was blocked. */
#define MIN_STALE_NS (12 * MS)
/* A prediction may move this far between a request and its event. */
#define NOT_BEFORE_TOLERANCE_NS (500 * US)
/* Frames count as wanted for at least this long after the last, so that asking for each one costs no message. */
#define LINGER_NS (250 * MS)
/* The timer is set early by its usual delay, as in src/base/learned-lead.ts. Small steps make that a median. */
#define MAX_LEAD_NS (400 * US)
#define MAX_LEAD_STEP_NS (4 * US)
#define QUICK_SAMPLES 12

_Static_assert(sizeof(void *) != 8 || sizeof(vsyncd_options) == 88, "released binaries allocate this size");
_Static_assert(sizeof(vsyncd_event) == 112, "released binaries allocate this size");

struct vsyncd_client {
  int epoll, timer;
  daemon_link link;
  demand wanted;
  int64_t lingers_until_ns;

  /* The next event of the local timer. */
  bool is_planned;
  vsyncd_event planned;
  int64_t timer_ns, lead_ns;
  int lead_samples;

  vsyncd_event last;
  int64_t last_present_ns, count_offset;
  bool skipped_stale;
};

/* The local timer */

static void learn_lead(vsyncd_client *self, int64_t delay_ns) {
  if (self->lead_samples < QUICK_SAMPLES) self->lead_samples++;
  const int64_t max_step_ns = MAX_LEAD_STEP_NS * QUICK_SAMPLES / self->lead_samples;
  const int64_t step_ns = max_ns(-max_step_ns, min_ns(max_step_ns, (delay_ns - self->lead_ns) / 4));
  self->lead_ns = max_ns(0, min_ns(MAX_LEAD_NS, self->lead_ns + step_ns));
}

/* Asks the daemon for the wanted events, or plans the next one here. */
static void plan(vsyncd_client *self) {
  daemon_link *link = &self->link;
  vsyncd_link_set_frames_wanted(link, wants_events(self->wanted) || monotonic_ns() < self->lingers_until_ns);
  const bool is_local = vsyncd_link_update_cadence(link);
  vsyncd_link_ask(link, is_local ? (demand){0} : self->wanted);
  const bool was_planned = self->is_planned;
  /* Looked at again, since the request may have found the daemon gone. */
  self->is_planned = wants_events(self->wanted) && (is_local || vsyncd_link_update_cadence(link));
  if (!self->is_planned) return;

  const double period_ns = link->cadence.model.period_ns;
  int64_t from_ns = monotonic_ns() + vsyncd_cadence_budget_ns(&link->cadence);
  /* A new model must not cost the frame that is already aimed at. */
  if (was_planned) from_ns = min_ns(from_ns, self->planned.expected_present_ns - (int64_t)(period_ns / 2));
  from_ns = max_ns(from_ns, self->last_present_ns + (int64_t)(SAME_VSYNC_PER_PERIOD * period_ns));
  from_ns = max_ns(from_ns, self->wanted.not_before_ns);
  self->planned = vsyncd_cadence_event_at(&link->cadence, from_ns, vsyncd_cadence_step(&link->cadence, self->wanted.rate));
}

static int64_t alarm_ns(const vsyncd_client *self) {
  return self->is_planned ? self->planned.timestamp_ns - self->lead_ns : NEVER;
}

/* Plans, and sets the timer for whatever is due first. Setting it also clears an expiry, so it is never read. */
static void replan(vsyncd_client *self) {
  plan(self);
  int64_t time_ns = min_ns(alarm_ns(self), vsyncd_link_due_ns(&self->link));
  const bool lingers = self->link.transport == VSYNCD_DIRECT && self->link.frames_wanted && !wants_events(self->wanted);
  if (lingers) time_ns = min_ns(time_ns, self->lingers_until_ns);
  if (time_ns == self->timer_ns) return;
  self->timer_ns = time_ns;
  const int64_t at_ns = time_ns == NEVER ? 0 : max_ns(1, time_ns);
  timerfd_settime(self->timer, TFD_TIMER_ABSTIME, &(struct itimerspec){.it_value = {at_ns / SECOND, at_ns % SECOND}}, NULL);
}

/* The stream of events */

static bool is_awaited(const vsyncd_client *self, const vsyncd_event *event) {
  /* Around a restart, the local timer and the daemon may both tick for one vsync. */
  const bool changed_hands = (event->vsync_id == 0) != (self->last.vsync_id == 0);
  const int64_t seen_until_ns = self->last_present_ns + (changed_hands ? event->frame_interval_ns / 2 : 0);
  return event->expected_present_ns > seen_until_ns &&
         event->expected_present_ns >= self->wanted.not_before_ns - NOT_BEFORE_TOLERANCE_NS;
}

/* A caller that was blocked finds an old event. It is skipped, since the next comes on time. A caller that is always
 * busy would starve that way, so a second one in a row is replaced by the newest that is due. */
static bool make_current(vsyncd_client *self, vsyncd_event *event) {
  const cadence *local = &self->link.cadence;
  const int64_t step = vsyncd_cadence_step(local, self->wanted.rate);
  const int64_t interval_ns = (int64_t)((double)step * local->model.period_ns);
  const int64_t now_ns = monotonic_ns();
  const bool is_stale = now_ns - event->timestamp_ns > max_ns(MIN_STALE_NS, interval_ns);
  self->skipped_stale = is_stale && !self->skipped_stale;
  if (is_stale && !self->skipped_stale) {
    const int64_t from_ns = now_ns + vsyncd_cadence_budget_ns(local) - interval_ns;
    *event = vsyncd_cadence_event_at(local, max_ns(from_ns, event->expected_present_ns), step);
  }
  return !self->skipped_stale;
}

/* Returns whether the caller gets the event. */
static bool deliver(vsyncd_client *self, vsyncd_event *event) {
  if (!wants_events(self->wanted)) return false;
  /* Injected times run apart from the clock. */
  if (!(event->flags & VSYNCD_INJECTED)) {
    if (!is_awaited(self, event) || !make_current(self, event)) return false;
    self->last_present_ns = event->expected_present_ns;
  }
  self->wanted = (demand){.rate = self->wanted.rate};
  self->lingers_until_ns = monotonic_ns() + max_ns(LINGER_NS, 2 * event->frame_interval_ns);
  /* A new daemon counts from the start. */
  if (event->count + self->count_offset <= self->last.count) {
    self->count_offset = self->last.count + (self->wanted.rate > 0 ? self->wanted.rate : 1) - event->count;
  }
  event->count += self->count_offset;
  self->last = *event;
  return true;
}

/* Waits once, and does all that is then due. Returns whether that gave an event, or -errno. */
static int turn(vsyncd_client *self, vsyncd_event *event, int timeout_ms) {
  daemon_link *link = &self->link;
  const int result = vsyncd_link_poll(link, self->timer, timeout_ms);
  if (result < 0) return result;
  const int64_t timer_ns = self->timer_ns;
  const bool was_sent = link->has_event;
  link->has_event = false;
  if (!was_sent) plan(self);
  const bool ticks = !was_sent && alarm_ns(self) <= monotonic_ns();
  vsyncd_event next = was_sent ? link->event : self->planned;
  if (was_sent || ticks) self->is_planned = false;
  const bool delivered = (was_sent || ticks) && deliver(self, &next);
  replan(self);
  if (delivered) *event = next;
  if (delivered && ticks) learn_lead(self, monotonic_ns() - timer_ns);
  return delivered;
}

int vsyncd_wait(vsyncd_client *self, vsyncd_event *event, int timeout_ms) {
  const int64_t end_ns = timeout_ms < 0 ? NEVER : monotonic_ns() + timeout_ms * MS;
  for (bool has_time = true; self->link.notices.count == 0; has_time = monotonic_ns() < end_ns) {
    if (!has_time) return VSYNCD_TIMED_OUT;
    const int result = turn(self, event, milliseconds_until(end_ns));
    if (result != 0) return result;
  }
  return VSYNCD_GOT_NOTICE;
}

int vsyncd_fd(const vsyncd_client *self) { return self->epoll; }

bool vsyncd_read_notice(vsyncd_client *self, vsyncd_notice *notice) { return vsyncd_notices_pop(&self->link.notices, notice); }

/* Connecting */

static vsyncd_client *fail(vsyncd_client *self, int cause, const char *text, char *error, size_t error_size) {
  if (error) snprintf(error, error_size, "%s", text ? text : strerror(cause));
  vsyncd_close(self);
  errno = cause;
  return NULL;
}

vsyncd_client *vsyncd_connect(const vsyncd_options *options, char *error, size_t error_size) {
  static const vsyncd_options defaults;
  if (!options) options = &defaults;
  vsyncd_client *self = calloc(1, sizeof *self);
  if (!self) return fail(self, ENOMEM, NULL, error, error_size);
  self->epoll = epoll_create1(EPOLL_CLOEXEC);
  self->timer = self->epoll == NO_FD ? NO_FD : timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
  self->timer_ns = NEVER;
  self->last.count = INT64_MIN;
  struct epoll_event readable = {.events = EPOLLIN};
  const int cause = self->timer == NO_FD || epoll_ctl(self->epoll, EPOLL_CTL_ADD, self->timer, &readable) < 0 ? errno : 0;
  daemon_link *link = &self->link;
  const char *problem = vsyncd_link_init(link, options, self->epoll);
  if (cause != 0) return fail(self, cause, NULL, error, error_size);
  if (problem) return fail(self, EINVAL, problem, error, error_size);

  const connection *first = &link->connection;
  for (const int64_t end_ns = monotonic_ns() + CONNECT_TIMEOUT_NS; !first->is_up;) {
    /* EAGAIN is a daemon that has too many connections to accept just now. */
    if (first->error != 0 && first->error != EAGAIN) return fail(self, first->error, first->message, error, error_size);
    if (monotonic_ns() >= end_ns) return fail(self, ETIMEDOUT, "the daemon does not answer", error, error_size);
    vsyncd_link_poll(link, NO_FD, milliseconds_until(min_ns(end_ns, first->retry_at_ns)));
  }
  /* Only now, since the first connection is no news. */
  link->notices.wanted_types = options->notices;
  replan(self);
  return self;
}

void vsyncd_close(vsyncd_client *self) {
  if (!self) return;
  vsyncd_connection_close(&self->link.connection);
  vsyncd_close_fd(&self->timer);
  vsyncd_close_fd(&self->epoll);
  free(self);
}

/* Requests. Sending one may end the connection, and replan then starts the local timer. */

int vsyncd_set_rate(vsyncd_client *self, uint32_t rate) {
  if (rate > MAX_RATE) return -EINVAL;
  self->wanted = (demand){.rate = rate};
  self->lingers_until_ns = 0;
  replan(self);
  return 0;
}

int vsyncd_request_not_before(vsyncd_client *self, int64_t not_before_ns) {
  if (not_before_ns > monotonic_ns() + MAX_DISTANCE_NS) return -EINVAL;
  if (self->wanted.rate == 0) self->wanted = (demand){.single = true, .not_before_ns = max_ns(0, not_before_ns)};
  replan(self);
  return 0;
}

void vsyncd_request_next(vsyncd_client *self) { vsyncd_request_not_before(self, 0); }

int vsyncd_set_durations(vsyncd_client *self, const vsyncd_durations *durations) {
  if (vsyncd_link_set_durations(&self->link, durations) != NULL) return -EINVAL;
  /* The vsync that was aimed at may be too close for the new durations. */
  self->is_planned = false;
  replan(self);
  return 0;
}

void vsyncd_report_frame(vsyncd_client *self, const vsyncd_event *event, const int64_t *presented_ns) {
  vsyncd_link_report(&self->link, event, monotonic_ns(), presented_ns);
}

void vsyncd_report_shown(vsyncd_client *self, const vsyncd_event *event, int64_t finished_ns, int64_t presented_ns) {
  vsyncd_link_report(&self->link, event, finished_ns, &presented_ns);
}

int vsyncd_set_frame_rate(vsyncd_client *self, vsyncd_vote vote, double hz) {
  char params[PARAMS_SIZE];
  if (!vsyncd_encode_vote(params, vote, hz)) return -EINVAL;
  vsyncd_link_set_vote(&self->link, params);
  replan(self);
  return 0;
}

int vsyncd_set_layer(vsyncd_client *self, bool visible, bool focused, double area) {
  char params[PARAMS_SIZE];
  if (!vsyncd_encode_layer(params, visible, focused, area)) return -EINVAL;
  vsyncd_link_set_layer(&self->link, params);
  replan(self);
  return 0;
}

void vsyncd_get_display(vsyncd_client *self, vsyncd_display *display) {
  const bool is_current = vsyncd_link_refresh_display(&self->link);
  *display = self->link.display;
  if (!is_current) display->state = VSYNCD_STATE_UNKNOWN;
  replan(self);
}

/* Time queries */

/* The current model, or NULL on a tube. Whoever asks needs the display watched, as for frames. */
static const cadence *query(vsyncd_client *self, int64_t now_ns) {
  if (self->link.transport != VSYNCD_DIRECT) return NULL;
  self->lingers_until_ns = now_ns + LINGER_NS;
  if (!self->link.frames_wanted) replan(self);
  vsyncd_link_update_cadence(&self->link);
  return &self->link.cadence;
}

int vsyncd_latest(vsyncd_client *self, vsyncd_event *event) {
  const int64_t now_ns = monotonic_ns();
  const cadence *current = query(self, now_ns);
  if (!current) return -ENOTSUP;
  *event = vsyncd_cadence_event_at(current, now_ns + vsyncd_cadence_budget_ns(current), vsyncd_cadence_step(current, 1));
  event->timestamp_ns = now_ns;
  event->count += self->count_offset;
  return 0;
}

int vsyncd_vsync_at(vsyncd_client *self, int64_t time_ns, vsyncd_event *event) {
  const int64_t now_ns = monotonic_ns();
  const cadence *current = query(self, now_ns);
  if (!current) return -ENOTSUP;
  if (time_ns < now_ns - MAX_DISTANCE_NS || time_ns > now_ns + MAX_DISTANCE_NS) return -EINVAL;
  *event = vsyncd_cadence_event_at(current, time_ns, 1);
  event->count += self->count_offset;
  return 0;
}

int vsyncd_get_scanline(vsyncd_client *self, vsyncd_scanline *scanline) {
  const int64_t now_ns = monotonic_ns();
  const cadence *current = query(self, now_ns);
  if (!current) return -ENOTSUP;
  if (current->model.total_lines == 0) return -ENODATA;
  *scanline = vsyncd_cadence_scanline_at(current, now_ns);
  return 0;
}
