#include "decode.h"

#include <errno.h>

enum { INVALID_PARAMS = -32602, METHOD_NOT_FOUND = -32601, PERMISSION_DENIED = -32001, NOT_FOUND = -32003 };

/* Each list is in the order of its enum in vsyncd.h, whose 0 is "unknown". */
static const char *const STATES[] = {"acquiring", "locked", "variable", "off", "stalled", NULL};
static const char *const POWER_MODES[] = {"on", "doze", "dozeSuspend", "off", NULL};
static const char *const SEVERITIES[] = {"none", "partial", "full", NULL};
/* These are in the order of their bits. */
static const char *const NOTICES[] = {"hotplug", "modeChanged", "stateChanged", NULL};
static const char *const CAUSES[] = {"appDeadlineMissed",  "bufferStuffing", "cpuDeadlineMissed", "gpuDeadlineMissed",
                                     "compositorStuffing", "scheduling",     "displayHal",        "predictionError",
                                     "dropped",            NULL};

/* Counts from 1, and gives 0 for a name that is not in the list. */
static unsigned position_in(const char *const names[], json value) {
  for (unsigned i = 0; names[i]; i++) {
    if (vsyncd_json_is_string(value, names[i])) return i + 1;
  }
  return 0;
}

static uint32_t bit_in(const char *const names[], json value, uint32_t otherwise) {
  const unsigned position = position_in(names, value);
  return position > 0 ? 1u << (position - 1) : otherwise;
}

static int64_t integer(json object, const char *key) { return vsyncd_json_integer(vsyncd_json_get(object, key), 0); }
static bool flag(json object, const char *key) { return vsyncd_json_is_true(vsyncd_json_get(object, key)); }

static int64_t divisor(json object, const char *key) {
  const int64_t value = integer(object, key);
  return value > 0 && value <= UINT16_MAX ? value : 1;
}

static vsyncd_mode decode_mode(json mode) {
  return (vsyncd_mode){
      .period_ns = integer(mode, "periodNs"),
      .blanking_ns = integer(mode, "blankingNs"),
      .width = (uint32_t)integer(mode, "width"),
      .height = (uint32_t)integer(mode, "height"),
      .total_lines = (uint32_t)integer(mode, "totalLines"),
  };
}

vsyncd_event vsyncd_decode_event(json params) {
  return (vsyncd_event){
      .timestamp_ns = integer(params, "timestampNs"),
      .deadline_ns = integer(params, "deadlineNs"),
      .expected_present_ns = integer(params, "expectedPresentNs"),
      .frame_interval_ns = integer(params, "frameIntervalNs"),
      .uncertainty_ns = integer(params, "uncertaintyNs"),
      .vsync_id = integer(params, "vsyncId"),
      .count = integer(params, "count"),
      .display_id = (uint64_t)integer(params, "displayId"),
      .flags = (flag(params, "synthetic") ? VSYNCD_SYNTHETIC : 0u) | (flag(params, "timerDisplay") ? VSYNCD_TIMER_DISPLAY : 0u) |
               (flag(params, "injected") ? VSYNCD_INJECTED : 0u),
      .timeline_count = 1,
  };
}

timing vsyncd_decode_timing(json params) {
  const int64_t work_ns = vsyncd_json_integer(vsyncd_json_get(params, "workDurationNs"), -1);
  const int64_t ready_ns = vsyncd_json_integer(vsyncd_json_get(params, "readyDurationNs"), -1);
  return (timing){
      .has_work = work_ns >= 0,
      .has_ready = ready_ns >= 0,
      .work_ns = work_ns,
      .ready_ns = ready_ns,
      .override_divisor = divisor(params, "overrideDivisor"),
      .min_step = divisor(params, "minStep"),
  };
}

vsyncd_display vsyncd_decode_display(json result) {
  vsyncd_display display = {
      .id = (uint64_t)integer(result, "id"),
      .refresh_hz = vsyncd_json_number(vsyncd_json_get(result, "refreshHz"), 0),
      .period_ns = integer(result, "periodNs"),
      .mode = decode_mode(vsyncd_json_get(result, "mode")),
      .state = position_in(STATES, vsyncd_json_get(result, "state")),
      .power_mode = position_in(POWER_MODES, vsyncd_json_get(result, "powerMode")),
      .timer = vsyncd_json_is_string(vsyncd_json_get(result, "source"), "timer"),
      .variable_refresh = flag(result, "variableRefresh"),
  };
  vsyncd_json_string(vsyncd_json_get(result, "name"), display.name, sizeof display.name);
  return display;
}

vsyncd_notice vsyncd_decode_notice(json method, json params) {
  vsyncd_notice notice = {
      .type = bit_in(NOTICES, method, 0),
      .connected = flag(params, "connected"),
      .display_id = (uint64_t)integer(params, "displayId"),
      .mode = decode_mode(vsyncd_json_get(params, "mode")),
      .period_ns = integer(params, "periodNs"),
      .render_divisor = (uint32_t)integer(params, "renderDivisor"),
      .state = position_in(STATES, vsyncd_json_get(params, "state")),
      .power_mode = position_in(POWER_MODES, vsyncd_json_get(params, "powerMode")),
  };
  vsyncd_json_string(vsyncd_json_get(params, "display"), notice.display, sizeof notice.display);
  return notice;
}

vsyncd_notice vsyncd_decode_jank(json result, int64_t count) {
  vsyncd_notice notice = {
      .type = VSYNCD_NOTICE_JANK,
      .severity = position_in(SEVERITIES, vsyncd_json_get(result, "severity")),
      .count = count,
  };
  const json causes = vsyncd_json_get(result, "causes");
  for (json cause = NULL; (cause = vsyncd_json_next(causes, cause));) notice.causes |= bit_in(CAUSES, cause, VSYNCD_JANK_UNKNOWN);
  return notice;
}

int vsyncd_decode_errno(json error) {
  switch (integer(error, "code")) {
    case INVALID_PARAMS: return EINVAL;
    case METHOD_NOT_FOUND: return ENOTSUP;
    case PERMISSION_DENIED: return EACCES;
    case NOT_FOUND: return ENODEV;
    default: return EBUSY;
  }
}
