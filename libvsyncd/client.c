/* Keeps the wish for frames with whoever can serve it: the daemon, or a local timer in direct mode and while the
 * daemon is away. Whichever it is, the caller sees one stream that never repeats a vsync. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/timerfd.h>

#include "link.h"

#define MAX_RATE 1000000
/* A daemon that accepts but says nothing for this long is stopped or hung. */
#define ANSWER_TIMEOUT_NS (10000 * MS)
/* Vsyncs closer to the last than this share of a period are that same one, moved by a correction. */
#define SAME_VSYNC_PER_PERIOD 0.8
/* At high rates a frame's delay is ordinary, and no sign that the caller was blocked. */
#define MIN_STALE_NS (12 * MS)
/* The learned lead, as in src/os/learned-lead.ts: small steps make it a median. */
#define MAX_LEAD_NS 400000
#define MAX_STEP_NS 4000
#define QUICK_SAMPLES 12

struct vsyncd_client {
  int epoll, timer;
  daemon_link link;
  uint32_t rate;
  bool wants_one;

  bool is_planned;
  vsyncd_event planned;
  int64_t timer_ns, lead_ns;
  int lead_samples;

  vsyncd_event last;
  int64_t last_present_ns, count_offset;
  bool passed_over;
};

static int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }
static int64_t most(int64_t a, int64_t b) { return a > b ? a : b; }

static void learn_lead(vsyncd_client *self, int64_t delay_ns) {
  if (self->lead_samples < QUICK_SAMPLES) self->lead_samples++;
  const int64_t largest_ns = MAX_STEP_NS * QUICK_SAMPLES / self->lead_samples;
  const int64_t step_ns = most(-largest_ns, least(largest_ns, (delay_ns - self->lead_ns) / 4));
  self->lead_ns = most(0, least(MAX_LEAD_NS, self->lead_ns + step_ns));
}

static void plan(vsyncd_client *self) {
  const bool is_local = vsyncd_link_ticks_locally(&self->link);
  vsyncd_link_ask(&self->link, is_local ? 0 : self->rate, !is_local && self->wants_one);
  const bool was_planned = self->is_planned;
  /* Asked again, since the request may have found the daemon gone. */
  self->is_planned = (is_local || vsyncd_link_ticks_locally(&self->link)) && (self->rate > 0 || self->wants_one);
  if (!self->is_planned) return;
  const cadence *beat = &self->link.cadence;
  int64_t after_ns = vsyncd_now() + beat->work_ns + beat->ready_ns;
  /* A new model must not cost the frame that is already aimed at. */
  if (was_planned) after_ns = least(after_ns, self->planned.expected_present_ns - (int64_t)(beat->period_ns / 2));
  after_ns = most(after_ns, self->last_present_ns + (int64_t)(SAME_VSYNC_PER_PERIOD * beat->period_ns));
  self->planned = vsyncd_cadence_event_after(beat, after_ns, self->rate);
}

static int64_t alarm_ns(const vsyncd_client *self) {
  return self->is_planned ? self->planned.timestamp_ns - self->lead_ns : NEVER;
}

/* Setting the timer also clears an expiry, so it is never read. */
static void replan(vsyncd_client *self) {
  plan(self);
  const int64_t time_ns = least(alarm_ns(self), self->link.retry_at_ns);
  if (time_ns == self->timer_ns) return;
  self->timer_ns = time_ns;
  const int64_t at_ns = time_ns == NEVER ? 0 : most(1, time_ns);
  const struct itimerspec spec = {.it_value = {at_ns / (1000 * MS), at_ns % (1000 * MS)}};
  timerfd_settime(self->timer, TFD_TIMER_ABSTIME, &spec, NULL);
}

static bool is_fresh(vsyncd_client *self, const vsyncd_event *event) {
  if (event->flags & VSYNCD_INJECTED) return true;
  /* Around a restart, the local timer and the daemon may both tick for one vsync. */
  const bool changed_hands = (event->vsync_id == 0) != (self->last.vsync_id == 0);
  if (event->expected_present_ns <= self->last_present_ns + (changed_hands ? event->frame_interval_ns / 2 : 0)) return false;
  /* The caller was blocked, and a current frame is at most one away. Once only, or a busy caller would starve. */
  const int64_t stale_ns = most(MIN_STALE_NS, event->frame_interval_ns * most(1, self->rate));
  self->passed_over = !self->passed_over && vsyncd_now() - event->timestamp_ns > stale_ns;
  return !self->passed_over;
}

static bool hand_over(vsyncd_client *self, vsyncd_event *event) {
  if ((self->rate == 0 && !self->wants_one) || !is_fresh(self, event)) return false;
  self->wants_one = false;
  if (!(event->flags & VSYNCD_INJECTED)) self->last_present_ns = event->expected_present_ns;
  /* A new daemon counts from the start. */
  if (event->count + self->count_offset <= self->last.count) {
    self->count_offset = self->last.count + most(1, self->rate) - event->count;
  }
  event->count += self->count_offset;
  self->last = *event;
  return true;
}

/* Waits once, and does all that is then due. */
static int turn(vsyncd_client *self, vsyncd_event *event, int timeout_ms) {
  struct epoll_event ready[3];
  const int count = epoll_wait(self->epoll, ready, 3, timeout_ms);
  if (count < 0) return -errno;
  bool found = false;
  for (int i = 0; i < count; i++) found |= vsyncd_link_read(&self->link, ready[i].data.fd, event);
  if (self->link.retry_at_ns <= vsyncd_now()) vsyncd_link_dial(&self->link);

  const int64_t timer_ns = self->timer_ns;
  if (!found) plan(self);
  const bool ticks = !found && alarm_ns(self) <= vsyncd_now();
  if (ticks) *event = self->planned;
  if (ticks || found) self->is_planned = false;
  const bool delivered = (found || ticks) && hand_over(self, event);
  replan(self);
  if (ticks && delivered) learn_lead(self, vsyncd_now() - timer_ns);
  return delivered;
}

static int milliseconds_until(int64_t time_ns) { return (int)most(0, (time_ns - vsyncd_now() + MS - 1) / MS); }

int vsyncd_wait(vsyncd_client *self, vsyncd_event *event, int timeout_ms) {
  const int64_t end_ns = vsyncd_now() + timeout_ms * MS;
  for (int left_ms = timeout_ms;;) {
    const int result = turn(self, event, left_ms);
    if (left_ms > 0) left_ms = milliseconds_until(end_ns);
    if (result != 0 || left_ms == 0) return result;
  }
}

static vsyncd_client *fail(vsyncd_client *self, int cause, const char *text, char *error, size_t error_size) {
  if (error) snprintf(error, error_size, "%s", text ? text : strerror(cause));
  vsyncd_close(self);
  errno = cause;
  return NULL;
}

vsyncd_client *vsyncd_connect(const vsyncd_options *options, char *error, size_t error_size) {
  static const vsyncd_options defaults;
  vsyncd_client *self = calloc(1, sizeof *self);
  if (!self) return fail(self, ENOMEM, NULL, error, error_size);
  self->epoll = epoll_create1(EPOLL_CLOEXEC);
  self->timer = self->epoll == NO_FD ? NO_FD : timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
  self->timer_ns = NEVER;
  self->last.count = INT64_MIN;
  struct epoll_event wanted = {.events = EPOLLIN, .data.fd = self->timer};
  const int cause = self->timer == NO_FD || epoll_ctl(self->epoll, EPOLL_CTL_ADD, self->timer, &wanted) < 0 ? errno : 0;
  daemon_link *link = &self->link;
  const bool fits = vsyncd_link_init(link, options ? options : &defaults, self->epoll);
  if (cause != 0) return fail(self, cause, NULL, error, error_size);
  if (!fits) return fail(self, EINVAL, "the name, the display or the source is too long", error, error_size);

  vsyncd_link_dial(link);
  for (const int64_t end_ns = vsyncd_now() + ANSWER_TIMEOUT_NS; !link->is_up;) {
    if (link->failure != 0) return fail(self, link->failure, link->failure_text, error, error_size);
    if (vsyncd_now() >= end_ns) return fail(self, ETIMEDOUT, "the daemon does not answer", error, error_size);
    vsyncd_event unwanted;
    turn(self, &unwanted, milliseconds_until(end_ns));
  }
  return self;
}

void vsyncd_close(vsyncd_client *self) {
  if (!self) return;
  vsyncd_link_close(&self->link);
  vsyncd_close_fd(&self->timer);
  vsyncd_close_fd(&self->epoll);
  free(self);
}

int vsyncd_set_rate(vsyncd_client *self, uint32_t rate) {
  if (rate > MAX_RATE) return -EINVAL;
  self->rate = rate;
  self->wants_one = false;
  replan(self);
  return 0;
}

void vsyncd_request_next(vsyncd_client *self) {
  if (self->rate == 0) self->wants_one = true;
  replan(self);
}

int vsyncd_fd(const vsyncd_client *self) { return self->epoll; }

int vsyncd_latest(vsyncd_client *self, vsyncd_event *event) {
  if (self->link.transport != VSYNCD_DIRECT) return -ENOTSUP;
  vsyncd_link_ticks_locally(&self->link);
  const cadence *beat = &self->link.cadence;
  const int64_t now_ns = vsyncd_now();
  *event = vsyncd_cadence_event_after(beat, now_ns + beat->work_ns + beat->ready_ns, 1);
  event->timestamp_ns = now_ns;
  event->count += self->count_offset;
  return 0;
}

void vsyncd_report_frame(vsyncd_client *self, const vsyncd_event *event, const int64_t *presented_ns) {
  char aim[192], shown[48] = "";
  if (event->vsync_id != 0) {
    snprintf(aim, sizeof aim, "\"vsyncId\":\"%" PRId64 "\"", event->vsync_id);
  } else {
    snprintf(aim, sizeof aim,
             "\"prediction\":{\"startNs\":\"%" PRId64 "\",\"deadlineNs\":\"%" PRId64 "\",\"expectedPresentNs\":\"%" PRId64 "\"}",
             event->timestamp_ns, event->deadline_ns, event->expected_present_ns);
  }
  if (presented_ns) snprintf(shown, sizeof shown, ",\"presentedNs\":\"%" PRId64 "\"", *presented_ns);
  vsyncd_link_tell(&self->link, "reportFrame", "%s%s,\"finishedNs\":\"%" PRId64 "\"", aim, shown, vsyncd_now());
  replan(self);
}
