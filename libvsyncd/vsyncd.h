/* The C client of vsyncd. docs/c-library.md is its manual.
 *
 * Times are CLOCK_MONOTONIC nanoseconds. A negative result is -errno. The library starts no thread and raises no
 * signal; use each client from one thread at a time. Zero a struct before you fill it in: zero is each field's
 * default. */
#ifndef VSYNCD_H
#define VSYNCD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

/* Connecting */

typedef struct vsyncd_client vsyncd_client;

typedef enum {
  VSYNCD_TUBE,  /* The daemon wakes the client through a socketpair. */
  VSYNCD_DIRECT /* The client reads the shared model, and sets its own timer. */
} vsyncd_transport;

typedef struct {
  const char *socket;  /* By default $VSYNCD_SOCKET, then the system's socket, then the user's. */
  const char *name;    /* Shown in status and metrics. */
  const char *display; /* A connector's name; by default, the pacesetter. */
  const char *source;  /* Whose durations to take if you give none: "app", "appSf" or "sf". */
  vsyncd_transport transport;
  bool adaptive;             /* Learn from your reports to wake later. */
  bool own_durations;        /* Use the next two in place of the source's. */
  int64_t work_duration_ns;  /* From the wake-up to the deadline. IGNORED unless own_durations is set. */
  int64_t ready_duration_ns; /* From the deadline to the vsync. IGNORED unless own_durations is set. */
  /* Wake this long before the last moment at which a flip still makes the vsync. Most programs need no other
   * duration, and it is an error to set it together with any of the three fields above. 0 means not set. */
  int64_t wake_before_ns;
  uint32_t notices;      /* The VSYNCD_NOTICE_ types that you want, or-ed together. */
  bool wait_for_display; /* An absent `display` is no error: events are synthetic until it comes. */
  uint64_t reserved[2];
} vsyncd_options;

/* Connects at rate 0. On failure it returns NULL, sets errno, and words the cause in `error` unless that is NULL.
 * Only this call needs a daemon: later the client reconnects by itself, and ticks on meanwhile. */
vsyncd_client *vsyncd_connect(const vsyncd_options *options, char *error, size_t error_size);

void vsyncd_close(vsyncd_client *client);

/* Frames */

enum {
  VSYNCD_SYNTHETIC = 1 << 0,     /* No display backs it: off, stalled or gone, or the daemon is away. */
  VSYNCD_TIMER_DISPLAY = 1 << 1, /* The display is a timer, so its phase is not a screen's. */
  VSYNCD_INJECTED = 1 << 2       /* An administrator made it. */
};

typedef struct {
  int64_t timestamp_ns;        /* The planned wake-up. */
  int64_t deadline_ns;         /* When the work has to be done. */
  int64_t expected_present_ns; /* The vsync. */
  int64_t frame_interval_ns;
  int64_t uncertainty_ns; /* One standard deviation of expected_present_ns. */
  int64_t vsync_id;       /* 0 where the client timed the event itself. */
  int64_t count;          /* The vsync's number. It only grows. */
  uint64_t display_id;
  uint32_t flags;
  /* Timeline i lies (i - preferred_timeline) ids and frame intervals from this event. */
  uint32_t timeline_count;
  uint32_t preferred_timeline;
  uint32_t reserved[9];
} vsyncd_event;

/* An event on every `rate`th vsync, or none for 0. -EINVAL above 1000000. */
int vsyncd_set_rate(vsyncd_client *client, uint32_t rate);

/* One event, on the next vsync. It changes nothing while a rate is set. */
void vsyncd_request_next(vsyncd_client *client);

/* The same, for the first vsync at or after a time. A request that is still open takes the new time.
 * -EINVAL for a time over a day ahead, which must have come from another clock. */
int vsyncd_request_not_before(vsyncd_client *client, int64_t not_before_ns);

/* For poll, epoll or an event loop: call vsyncd_wait with timeout 0 when it is readable. It never changes. */
int vsyncd_fd(const vsyncd_client *client);

enum { VSYNCD_TIMED_OUT, VSYNCD_GOT_FRAME, VSYNCD_GOT_NOTICE };

/* Waits for the next event; with a negative timeout, for ever. It returns one of these:
 *   VSYNCD_GOT_FRAME   `event` is the newest event.
 *   VSYNCD_GOT_NOTICE  Call vsyncd_read_notice. Only a client that asked for notices gets this.
 *   VSYNCD_TIMED_OUT
 *   -EINTR             A signal handler ran. Being stopped and continued does not end the wait. */
int vsyncd_wait(vsyncd_client *client, vsyncd_event *event, int timeout_ms);

/* Says that the work for an event has just ended. `presented_ns` is when it was shown, or NULL if that is unknown. */
void vsyncd_report_frame(vsyncd_client *client, const vsyncd_event *event, const int64_t *presented_ns);

/* The same, for a program that reports only once it knows when the frame was shown. `finished_ns` is when the work ended. */
void vsyncd_report_shown(vsyncd_client *client, const vsyncd_event *event, int64_t finished_ns, int64_t presented_ns);

/* The fields mean what they do in vsyncd_options. */
typedef struct {
  int64_t wake_before_ns;
  bool adaptive;
  bool own_durations;
  int64_t work_duration_ns;  /* IGNORED unless own_durations is set. */
  int64_t ready_duration_ns; /* IGNORED unless own_durations is set. */
} vsyncd_durations;

/* Replaces them all, as if they had been given to vsyncd_connect. Each is from 0 to 1 s, or the result is -EINVAL. */
int vsyncd_set_durations(vsyncd_client *client, const vsyncd_durations *durations);

/* Time queries
 *
 * These compute their answer from the shared model, and give -ENOTSUP on a tube. They make no system call, except
 * that the first after a pause tells the daemon to watch the display again. */

/* The frame that could begin now. */
int vsyncd_latest(vsyncd_client *client, vsyncd_event *event);

/* The display's first vsync at or after a time, whatever this client's rate. -EINVAL for a time over a day away. */
int vsyncd_vsync_at(vsyncd_client *client, int64_t time_ns, vsyncd_event *event);

typedef struct {
  int64_t time_ns;        /* The moment that this describes. */
  int64_t uncertainty_ns; /* One standard deviation of the model's phase. */
  uint32_t line;          /* 0 at the vsync. From visible_lines on, the display is blanking. */
  uint32_t visible_lines;
  uint32_t total_lines;
  uint32_t flags; /* As an event's. */
} vsyncd_scanline;

/* The line that is being scanned out now. It is computed, not read from the hardware, and was checked on vkms only.
 * -ENODATA on a display that has no lines, such as a timer. */
int vsyncd_get_scanline(vsyncd_client *client, vsyncd_scanline *scanline);

/* The display */

typedef enum {
  VSYNCD_STATE_UNKNOWN, /* The daemon is away. */
  VSYNCD_STATE_ACQUIRING,
  VSYNCD_STATE_LOCKED,
  VSYNCD_STATE_VARIABLE,
  VSYNCD_STATE_OFF,
  VSYNCD_STATE_STALLED
} vsyncd_state;

typedef enum {
  VSYNCD_POWER_UNKNOWN,
  VSYNCD_POWER_ON,
  VSYNCD_POWER_DOZE,
  VSYNCD_POWER_DOZE_SUSPEND,
  VSYNCD_POWER_OFF
} vsyncd_power_mode;

/* All but the period are 0 on a timer display. */
typedef struct {
  int64_t period_ns;   /* The nominal one. */
  int64_t blanking_ns; /* It ends at the vsync. */
  uint32_t width;
  uint32_t height;
  uint32_t total_lines;
  uint32_t reserved;
} vsyncd_mode;

#define VSYNCD_NAME_SIZE 72

typedef struct {
  char name[VSYNCD_NAME_SIZE];
  uint64_t id;
  double refresh_hz; /* As measured. */
  int64_t period_ns; /* As measured. */
  vsyncd_mode mode;
  vsyncd_state state;
  vsyncd_power_mode power_mode;
  bool timer; /* Its phase is not a screen's. */
  bool variable_refresh;
  uint64_t reserved[4];
} vsyncd_display;

/* Asks the daemon about the display that this client follows, and waits up to a second for the answer. Without
 * one, `display` gets what was last known, with VSYNCD_STATE_UNKNOWN. */
void vsyncd_get_display(vsyncd_client *client, vsyncd_display *display);

/* Votes on the refresh rate. docs/reference/policy.md says how they are weighed, and when one slows the client's own
 * frames.
 * Both calls last across restarts. */

typedef enum {
  VSYNCD_VOTE_NONE, /* Takes the vote back. */
  /* These four need `hz`, from 1 to 1000. The others ignore it. */
  VSYNCD_VOTE_DEFAULT,
  VSYNCD_VOTE_EXACT_OR_MULTIPLE, /* For video. */
  VSYNCD_VOTE_EXACT,
  VSYNCD_VOTE_AT_LEAST,
  VSYNCD_VOTE_MIN,
  VSYNCD_VOTE_MAX,
  VSYNCD_VOTE_NO_PREFERENCE,
  VSYNCD_VOTE_CATEGORY_LOW,
  VSYNCD_VOTE_CATEGORY_NORMAL,
  VSYNCD_VOTE_CATEGORY_HIGH,
  VSYNCD_VOTE_NO_VOTE /* Unlike NONE, it also keeps content detection from voting for this client. */
} vsyncd_vote;

/* Returns 0 or -EINVAL. If the daemon refuses the vote, a VSYNCD_NOTICE_REFUSAL says why. */
int vsyncd_set_frame_rate(vsyncd_client *client, vsyncd_vote vote, double hz);

/* Weighs the vote. `area` is the share of the display that the client covers: from 0 to 1, or the result is -EINVAL. */
int vsyncd_set_layer(vsyncd_client *client, bool visible, bool focused, double area);

/* Notices. The first three types come for every display, not only for the one that the client follows. */

enum {
  VSYNCD_NOTICE_HOTPLUG = 1 << 0, /* A display came or went. */
  VSYNCD_NOTICE_MODE = 1 << 1,    /* Its mode, measured rate or render divisor changed. */
  VSYNCD_NOTICE_STATE = 1 << 2,   /* Its state or power mode changed. */
  VSYNCD_NOTICE_DAEMON = 1 << 3,  /* The connection to the daemon ended, or was made again. */
  VSYNCD_NOTICE_REFUSAL = 1 << 4, /* A vote, frames or a new connection were refused. Synthetic events go on. */
  VSYNCD_NOTICE_JANK = 1 << 5     /* The daemon's verdict on a reported frame, also on one that was on time. */
};

/* docs/reference/protocol.md says what each cause means. */
enum {
  VSYNCD_JANK_APP_DEADLINE_MISSED = 1 << 0,
  VSYNCD_JANK_BUFFER_STUFFING = 1 << 1,
  VSYNCD_JANK_CPU_DEADLINE_MISSED = 1 << 2,
  VSYNCD_JANK_GPU_DEADLINE_MISSED = 1 << 3,
  VSYNCD_JANK_COMPOSITOR_STUFFING = 1 << 4,
  VSYNCD_JANK_SCHEDULING = 1 << 5,
  VSYNCD_JANK_DISPLAY_HAL = 1 << 6,
  VSYNCD_JANK_PREDICTION_ERROR = 1 << 7,
  VSYNCD_JANK_DROPPED = 1 << 8,
  VSYNCD_JANK_UNKNOWN = 1 << 9
};

typedef enum {
  VSYNCD_SEVERITY_UNKNOWN,
  VSYNCD_SEVERITY_NONE,
  VSYNCD_SEVERITY_PARTIAL, /* Off by less than a frame. */
  VSYNCD_SEVERITY_FULL
} vsyncd_severity;

#define VSYNCD_MESSAGE_SIZE 384

/* Each comment names the types that fill the field in. For other types it is 0. */
typedef struct {
  uint32_t type;
  bool connected;                    /* HOTPLUG, DAEMON */
  char display[VSYNCD_NAME_SIZE];    /* HOTPLUG, MODE, STATE */
  uint64_t display_id;               /* HOTPLUG, MODE, STATE */
  vsyncd_mode mode;                  /* MODE */
  int64_t period_ns;                 /* MODE: the measured one, if the display does not keep to its mode. */
  uint32_t render_divisor;           /* MODE: clients are woken on every so many vsyncs. */
  vsyncd_state state;                /* STATE */
  vsyncd_power_mode power_mode;      /* STATE */
  uint32_t causes;                   /* JANK: the VSYNCD_JANK_ bits; 0 for a frame that was on time. */
  int64_t count;                     /* JANK: that of the event that was reported. */
  vsyncd_severity severity;          /* JANK */
  int error;                         /* REFUSAL, and DAEMON unless connected: an errno. */
  char message[VSYNCD_MESSAGE_SIZE]; /* The same, in words. */
  uint64_t reserved[4];
} vsyncd_notice;

/* Takes the oldest notice, and returns whether there was one. The newest 32 are kept. */
bool vsyncd_read_notice(vsyncd_client *client, vsyncd_notice *notice);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif
