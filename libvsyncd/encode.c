#include "encode.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "clock.h"
#include "json.h"

/* The daemon's limits. They are checked here too, so that the call that is wrong is the one that fails. */
#define MAX_DURATION_NS SECOND
#define MIN_HZ 1
#define MAX_HZ 1000

/* A fraction is written as billionths with an exponent, since %f would use the locale's decimal point. */
#define FRACTION "%llde-9"
#define TIME "\"%" PRId64 "\""

static long long billionths(double value) { return llround(value * 1e9); }
static const char *boolean(bool value) { return value ? "true" : "false"; }
static bool is_duration(int64_t duration_ns) { return duration_ns >= 0 && duration_ns <= MAX_DURATION_NS; }

__attribute__((format(printf, 2, 3))) static void append(char params[PARAMS_SIZE], const char *format, ...) {
  const size_t length = strlen(params);
  va_list values;
  va_start(values, format);
  vsnprintf(params + length, PARAMS_SIZE - length, format, values);
  va_end(values);
}

const char *vsyncd_encode_options(char params[CONNECT_PARAMS_SIZE], const vsyncd_options *options) {
  const bool modes = options->notices & VSYNCD_NOTICE_MODE, states = options->notices & VSYNCD_NOTICE_STATE;
  /* What is not asked for is left out, since an older daemon refuses names that it does not know. */
  snprintf(params, CONNECT_PARAMS_SIZE, "\"transport\":\"%s\",\"events\":[%s%s%s]%s",
           options->transport == VSYNCD_DIRECT ? "direct" : "tube", modes ? "\"modeChanged\"" : "", modes && states ? "," : "",
           states ? "\"stateChanged\"" : "", options->wait_for_display ? ",\"waitForDisplay\":true" : "");
  const bool fits = vsyncd_json_append(params, CONNECT_PARAMS_SIZE, "name", options->name) &&
                    vsyncd_json_append(params, CONNECT_PARAMS_SIZE, "display", options->display) &&
                    vsyncd_json_append(params, CONNECT_PARAMS_SIZE, "source", options->source);
  return fits ? NULL : "the name, the display or the source is too long";
}

const char *vsyncd_encode_durations(char params[PARAMS_SIZE], const vsyncd_durations *durations) {
  const int64_t wake_ns = durations->wake_before_ns;
  const int64_t work_ns = durations->work_duration_ns, ready_ns = durations->ready_duration_ns;
  if (wake_ns != 0 && (durations->own_durations || work_ns != 0 || ready_ns != 0)) {
    return "wake_before_ns takes the place of work_duration_ns and ready_duration_ns; give it, or them";
  }
  if (!is_duration(wake_ns)) return "wake_before_ns must be from 0 to 1 s";
  if (durations->own_durations && !(is_duration(work_ns) && is_duration(ready_ns))) {
    return "work_duration_ns and ready_duration_ns must be from 0 to 1 s";
  }
  snprintf(params, PARAMS_SIZE, "\"adaptive\":%s", boolean(durations->adaptive));
  if (wake_ns != 0) append(params, ",\"wakeBeforeNs\":%" PRId64, wake_ns);
  if (durations->own_durations) append(params, ",\"workDurationNs\":%" PRId64 ",\"readyDurationNs\":%" PRId64, work_ns, ready_ns);
  return NULL;
}

bool vsyncd_encode_vote(char params[PARAMS_SIZE], vsyncd_vote vote, double hz) {
  static const struct {
    const char *type, *category;
    bool has_rate;
  } votes[] = {
      [VSYNCD_VOTE_NONE] = {.type = "none"},
      [VSYNCD_VOTE_DEFAULT] = {.type = "default", .has_rate = true},
      [VSYNCD_VOTE_EXACT_OR_MULTIPLE] = {.type = "exactOrMultiple", .has_rate = true},
      [VSYNCD_VOTE_EXACT] = {.type = "exact", .has_rate = true},
      [VSYNCD_VOTE_AT_LEAST] = {.type = "atLeast", .has_rate = true},
      [VSYNCD_VOTE_MIN] = {.type = "min"},
      [VSYNCD_VOTE_MAX] = {.type = "max"},
      [VSYNCD_VOTE_NO_PREFERENCE] = {.type = "noPreference"},
      [VSYNCD_VOTE_CATEGORY_LOW] = {.type = "category", .category = "low"},
      [VSYNCD_VOTE_CATEGORY_NORMAL] = {.type = "category", .category = "normal"},
      [VSYNCD_VOTE_CATEGORY_HIGH] = {.type = "category", .category = "high"},
      [VSYNCD_VOTE_NO_VOTE] = {.type = "noVote"},
  };
  if ((size_t)vote >= sizeof votes / sizeof *votes) return false;
  if (votes[vote].has_rate && !(hz >= MIN_HZ && hz <= MAX_HZ)) return false;
  snprintf(params, PARAMS_SIZE, "\"type\":\"%s\"", votes[vote].type);
  if (votes[vote].has_rate) append(params, ",\"hz\":" FRACTION, billionths(hz));
  return vsyncd_json_append(params, PARAMS_SIZE, "category", votes[vote].category);
}

bool vsyncd_encode_layer(char params[PARAMS_SIZE], bool visible, bool focused, double area) {
  if (!(area >= 0 && area <= 1)) return false;
  snprintf(params, PARAMS_SIZE, "\"visible\":%s,\"focused\":%s,\"area\":" FRACTION, boolean(visible), boolean(focused),
           billionths(area));
  return true;
}

void vsyncd_encode_report(char params[PARAMS_SIZE], const vsyncd_event *event, bool by_id, int64_t finished_ns,
                          const int64_t *presented_ns) {
  snprintf(params, PARAMS_SIZE, "\"finishedNs\":" TIME, finished_ns);
  if (presented_ns) append(params, ",\"presentedNs\":" TIME, *presented_ns);
  if (by_id) {
    append(params, ",\"vsyncId\":" TIME, event->vsync_id);
  } else {
    append(params, ",\"prediction\":{\"startNs\":" TIME ",\"deadlineNs\":" TIME ",\"expectedPresentNs\":" TIME "}",
           event->timestamp_ns, event->deadline_ns, event->expected_present_ns);
  }
}
