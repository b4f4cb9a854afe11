/* The conversation with the daemon, across its restarts. The link restores what the client has set, notices a daemon
 * that has stopped, and keeps what arrives until the client takes it. */
#pragma once

#include "cadence.h"
#include "connection.h"
#include "encode.h"

typedef struct {
  connection connection;
  vsyncd_transport transport;

  /* What each new connection is told. The vote and the layer are empty until they are set. */
  char options[CONNECT_PARAMS_SIZE], durations[PARAMS_SIZE], vote[PARAMS_SIZE], layer[PARAMS_SIZE];
  bool frames_wanted;
  bool durations_changed; /* Since `connect` was sent. */
  bool follows_blanking;  /* They are given by wake_before_ns. */

  demand asked;
  int64_t first_vsync_id; /* Lower ids are from an earlier connection. */

  /* A stopped daemon leaves its socket open, so only its silence shows it. */
  int64_t overdue_at_ns, patience_ns;
  int unanswered_pings;
  bool is_silent;

  cadence cadence;
  vsyncd_display display;

  /* What the client has yet to take. */
  bool has_event;
  vsyncd_event event;
  notice_queue notices;
} daemon_link;

/* Returns NULL, or what is wrong with the options. Either way the link can be closed. `self` must be zeroed. */
const char *vsyncd_link_init(daemon_link *self, const vsyncd_options *options, int epoll);

/* Waits once for the daemon or for `timer`, reads what came, and does what is due. Returns 0 or -errno. */
int vsyncd_link_poll(daemon_link *self, int timer, int timeout_ms);

/* When vsyncd_link_poll has to be called, even if nothing comes. */
int64_t vsyncd_link_due_ns(const daemon_link *self);

/* Brings `cadence` up to date, and returns whether the client has to time its own events from it. */
bool vsyncd_link_update_cadence(daemon_link *self);

/* Each of these sends a request only if it changes something. */
void vsyncd_link_ask(daemon_link *self, demand wanted);
void vsyncd_link_set_frames_wanted(daemon_link *self, bool wanted);
void vsyncd_link_set_vote(daemon_link *self, const char *params);
void vsyncd_link_set_layer(daemon_link *self, const char *params);

/* Returns NULL, or what is wrong with them. */
const char *vsyncd_link_set_durations(daemon_link *self, const vsyncd_durations *durations);

void vsyncd_link_report(daemon_link *self, const vsyncd_event *event, int64_t finished_ns, const int64_t *presented_ns);

/* Asks for `display` afresh, and waits for it. Returns whether it came. */
bool vsyncd_link_refresh_display(daemon_link *self);
