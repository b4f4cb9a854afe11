/* Small programs for library.test.ts, chosen by the first argument. Each prints what it found. */
#include <errno.h>
#include <inttypes.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <unistd.h>

#include "clock.h"
#include "json.h"
#include "page.h"
#include "vsyncd.h"

/* For each line: "invalid", or the member "key" as a number, an integer, a count of elements and a string. */
static void read_json(void) {
  char *line = NULL, text[256];
  for (size_t size = 0; getline(&line, &size, stdin) > 0;) {
    /* A copy of the exact size, so that the sanitizer sees a read past the end. */
    char *copy = strndup(line, strlen(line) - 1);
    const json parsed = vsyncd_json_parse(copy), value = vsyncd_json_get(parsed, "key");
    int elements = 0;
    for (json element = NULL; (element = vsyncd_json_next(value, element));) elements++;
    vsyncd_json_string(value, text, sizeof text);
    if (parsed) printf("%.17g %" PRId64 " %d %s\n", vsyncd_json_number(value, -1), vsyncd_json_integer(value, -1),
                       elements, text);
    else puts("invalid");
    free(copy);
  }
  free(line);
}

static _Atomic uint32_t page[PAGE_BYTES / 4] = {PAGE_VERSION};
#define MODEL_WORDS (sizeof(model) / 4)

/* Every word of a model has the same value, one that also makes a valid period. */
static void write_model(int unused) {
  const uint32_t value = 0x41000000 + ++page[1] % 0x100000;
  for (size_t i = 2; i < MODEL_WORDS; i++) page[i] = value;
  page[1]++;
}

static void *write_models(void *unused) {
  for (;; pthread_testcancel()) {
    write_model(0);
    for (volatile int pause = 0; pause < 200; pause++) continue;
  }
}

/* A thread writes while we read only if it has a core of its own. A signal handler cuts in on any machine. */
static void race_the_writer(bool by_thread) {
  pthread_t writer;
  if (by_thread) pthread_create(&writer, NULL, write_models, NULL);
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = write_model}, NULL);
  if (!by_thread) setitimer(ITIMER_REAL, &(struct itimerval){{0, 200}, {0, 200}}, NULL);
  long models = 0, torn = 0;
  uint32_t words[MODEL_WORDS], last = 0;
  for (const int64_t end_ns = monotonic_ns() + 300 * MS; models < 10 || monotonic_ns() < end_ns;) {
    model copy;
    if (!vsyncd_page_read(page, &copy)) continue;
    memcpy(words, &copy, sizeof copy);
    models += words[2] != last;
    last = words[2];
    for (size_t i = 3; i < MODEL_WORDS; i++) torn += words[i] != last;
  }
  setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
  if (by_thread && pthread_cancel(writer) == 0) pthread_join(writer, NULL);
  printf("%ld torn\n", torn);
}

static void read_bad_pages(void) {
  model copy;
  write_model(0);
  printf("whole %d", vsyncd_page_read(page, &copy));
  page[1]++;
  printf(", in mid-write %d", vsyncd_page_read(page, &copy));
  page[1]++;
  page[0] = PAGE_VERSION + 1;
  printf(", of another layout %d\n", vsyncd_page_read(page, &copy));
}

static vsyncd_client *connect_or_exit(vsyncd_options options) {
  char error[512];
  vsyncd_client *client = vsyncd_connect(&options, error, sizeof error);
  if (client) return client;
  printf("%s: %s\n", strerrorname_np(errno), error);
  exit(0);
}

static void ignore(int signal) {}

static void wait_for_nothing(void) {
  vsyncd_client *client = connect_or_exit((vsyncd_options){0});
  sigaction(SIGUSR1, &(struct sigaction){.sa_handler = ignore, .sa_flags = SA_RESTART}, NULL);
  vsyncd_event event;
  printf("%d\n", vsyncd_wait(client, &event, 20));
  printf("%s\n", strerrorname_np(-vsyncd_wait(client, &event, -1)));
  vsyncd_close(client);
}

/* The kernel kills it for any system call but these. The clock needs one only on a machine without a vDSO clock. */
static void query_without_system_calls(void) {
  vsyncd_client *client = connect_or_exit((vsyncd_options){.transport = VSYNCD_DIRECT});
  vsyncd_event event;
  vsyncd_scanline scanline;
  vsyncd_latest(client, &event);
  struct sock_filter filter[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_clock_gettime, 2, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_exit_group, 1, 0),
      BPF_STMT(BPF_RET, SECCOMP_RET_KILL_PROCESS),
      BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW),
  };
  prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
  bool is_right = prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){5, filter}) == 0;
  for (const int64_t end_ns = monotonic_ns() + 400 * MS; monotonic_ns() < end_ns;) {
    is_right &= vsyncd_latest(client, &event) == 0 && vsyncd_vsync_at(client, end_ns, &event) == 0 &&
                vsyncd_get_scanline(client, &scanline) == -ENODATA;
  }
  syscall(SYS_exit_group, !is_right);
}

/* More reports than the socket holds, to a daemon that is stopped. */
static void report_to_stopped_daemon(pid_t daemon) {
  vsyncd_client *client = connect_or_exit((vsyncd_options){.transport = VSYNCD_DIRECT});
  vsyncd_event event;
  vsyncd_latest(client, &event);
  kill(daemon, SIGSTOP);
  for (int i = 0; i < 20000; i++) vsyncd_report_frame(client, &event, NULL);
  vsyncd_request_next(client);
  printf("%d", vsyncd_wait(client, &event, -1));
  printf(", synthetic %d\n", event.flags & VSYNCD_SYNTHETIC);
  vsyncd_close(client);
}

int main(int count, char **words) {
#define IS(name) (strcmp(words[1], name) == 0)
  setvbuf(stdout, NULL, _IOLBF, 0);
  if (IS("json")) read_json();
  if (IS("thread") || IS("signal")) race_the_writer(IS("thread"));
  if (IS("bad-pages")) read_bad_pages();
  if (IS("connect")) vsyncd_close(connect_or_exit((vsyncd_options){.name = words[2], .display = count > 3 ? words[3] : NULL}));
  if (IS("wait")) wait_for_nothing();
  if (IS("queries")) query_without_system_calls();
  if (IS("reports")) report_to_stopped_daemon(atoi(words[2]));
  return 0;
}
