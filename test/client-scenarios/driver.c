/* Runs libvsyncd for scenarios.ts, which describes the arguments, the commands and the output. */
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#include <vsyncd.h>

#define SAY(kind, format, ...) printf("{\"kind\":\"" kind "\"," format "}\n", __VA_ARGS__)

static const char *const STATES[] = {"stalled", "acquiring", "locked", "variable", "off", "stalled"};

static vsyncd_client *client;
static vsyncd_event last;
static bool reports, asks_again;
static int busy_ms;

static int64_t now_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

static const char *boolean(bool value) { return value ? "true" : "false"; }

static const char *option(char **arguments, const char *key) {
  for (; *arguments; arguments++) {
    if (strncmp(*arguments, key, strlen(key)) == 0) return *arguments + strlen(key);
  }
  return NULL;
}

static int64_t number(char **arguments, const char *key) { return option(arguments, key) ? atoll(option(arguments, key)) : 0; }

static void on_event(void) {
  SAY("vsync",
      "\"count\":%" PRId64 ",\"synthetic\":%s,\"injected\":%s,\"presentNs\":%" PRId64 ",\"intervalNs\":%" PRId64
      ",\"workNs\":%" PRId64 ",\"readyNs\":%" PRId64 ",\"lateNs\":%" PRId64,
      last.count, boolean(last.flags & VSYNCD_SYNTHETIC), boolean(last.flags & VSYNCD_INJECTED), last.expected_present_ns,
      last.frame_interval_ns, last.deadline_ns - last.timestamp_ns, last.expected_present_ns - last.deadline_ns,
      now_ns() - last.timestamp_ns);
  if (reports) vsyncd_report_frame(client, &last, NULL);
  if (asks_again) vsyncd_request_next(client);
}

static void on_notice(const vsyncd_notice *notice) {
  if (notice->type == VSYNCD_NOTICE_HOTPLUG) {
    SAY("hotplug", "\"display\":\"%s\",\"connected\":%s", notice->display, boolean(notice->connected));
  }
  if (notice->type == VSYNCD_NOTICE_MODE) SAY("mode", "\"periodNs\":%" PRId64, notice->period_ns);
  if (notice->type == VSYNCD_NOTICE_STATE) SAY("state", "\"state\":\"%s\"", STATES[notice->state]);
  if (notice->type == VSYNCD_NOTICE_DAEMON) SAY("daemon", "\"connected\":%s", boolean(notice->connected));
  if (notice->type == VSYNCD_NOTICE_REFUSAL) SAY("error", "\"message\":\"%s\"", notice->message);
  if (notice->type == VSYNCD_NOTICE_JANK) SAY("jank", "\"missed\":%s", boolean(notice->causes & VSYNCD_JANK_APP_DEADLINE_MISSED));
}

static void obey(const char *command, int64_t value) {
#define IS(name) (strcmp(command, name) == 0)
  vsyncd_display display;
  vsyncd_event event;
  vsyncd_scanline scan;
  if (IS("rate")) vsyncd_set_rate(client, (uint32_t)value);
  if (IS("next")) vsyncd_request_not_before(client, value);
  if (IS("ask-again")) asks_again = value;
  if (IS("report-each")) reports = true;
  if (IS("report-last")) vsyncd_report_frame(client, &last, NULL);
  if (IS("busy")) busy_ms = (int)value;
  if (IS("wake-before")) vsyncd_set_durations(client, &(vsyncd_durations){.wake_before_ns = value});
  if (IS("vote")) vsyncd_set_frame_rate(client, VSYNCD_VOTE_EXACT_OR_MULTIPLE, (double)value / 1000);
  if (IS("display")) {
    vsyncd_get_display(client, &display);
    SAY("display", "\"name\":\"%s\",\"state\":\"%s\",\"periodNs\":%" PRId64, display.name, STATES[display.state],
        display.mode.period_ns);
  }
  if (IS("vsync-at") && vsyncd_vsync_at(client, value, &event) == 0) {
    SAY("vsync-at", "\"timeNs\":%" PRId64, event.expected_present_ns);
  }
  if (IS("scanline") && vsyncd_get_scanline(client, &scan) == 0) {
    SAY("scanline", "\"timeNs\":%" PRId64 ",\"line\":%u,\"visibleLines\":%u,\"totalLines\":%u", scan.time_ns, scan.line,
        scan.visible_lines, scan.total_lines);
  }
}

int main(int count, char **arguments) {
  if (count < 2) return 2;
  setvbuf(stdin, NULL, _IONBF, 0);
  setvbuf(stdout, NULL, _IOLBF, 0);
  const vsyncd_options options = {
      .transport = strcmp(option(arguments, "transport="), "direct") == 0 ? VSYNCD_DIRECT : VSYNCD_TUBE,
      .name = option(arguments, "name="),
      .display = option(arguments, "display="),
      .wait_for_display = number(arguments, "waitForDisplay="),
      .adaptive = number(arguments, "adaptive="),
      .wake_before_ns = number(arguments, "wakeBeforeNs="),
      .own_durations = option(arguments, "workDurationNs=") != NULL,
      .work_duration_ns = number(arguments, "workDurationNs="),
      .ready_duration_ns = number(arguments, "readyDurationNs="),
      .notices = number(arguments, "jank=") ? ~0u : ~(uint32_t)VSYNCD_NOTICE_JANK,
  };
  char line[512], command[32];
  client = vsyncd_connect(&options, line, sizeof line);
  if (!client) return SAY("error", "\"message\":\"%s\"", line), 1;
  puts("{\"kind\":\"ready\"}");

  struct pollfd sources[] = {{.fd = vsyncd_fd(client), .events = POLLIN}, {.fd = STDIN_FILENO, .events = POLLIN}};
  while (poll(sources, 2, -1) > 0) {
    if (busy_ms > 0) usleep((useconds_t)busy_ms * 1000);
    if (sources[0].revents && vsyncd_wait(client, &last, 0) == VSYNCD_GOT_FRAME) on_event();
    for (vsyncd_notice notice; vsyncd_read_notice(client, &notice);) on_notice(&notice);
    if (!sources[1].revents) continue;
    if (!fgets(line, sizeof line, stdin)) break;
    int64_t value = 0;
    sscanf(line, "%31s %" SCNd64, command, &value);
    obey(command, value);
    SAY("done", "\"command\":\"%s\"", command);
  }
  vsyncd_close(client);
  return 0;
}
