/* The descriptors of a connection to the daemon, and when to make the next one after it has failed. */
#pragma once

#include "channel.h"
#include "notices.h"

typedef struct {
  int epoll;             /* The client's. The connection adds its descriptors. */
  notice_queue *notices; /* Told when it comes up and goes down. */
  char path[PATH_SIZE];

  channel control;
  int tube;
  void *page; /* It stays mapped while the daemon is away, as the last model. */
  bool is_up;
  int64_t opened_ns, retry_at_ns, retry_delay_ns;

  /* Why it last failed, as an errno and in words. */
  int error;
  char message[VSYNCD_MESSAGE_SIZE];
} connection;

/* `self` must be zeroed. The first try is due at once. */
void vsyncd_connection_init(connection *self, const char *path, int epoll, notice_queue *notices);

/* Returns whether there is a socket to send the first requests on. */
bool vsyncd_connection_open(connection *self);

/* Brings it up with the tube or the page that the daemon passed. `daemon_ns` is a reading of the daemon's clock from
 * after the socket was opened. Returns whether it is up. */
bool vsyncd_connection_establish(connection *self, vsyncd_transport transport, int64_t daemon_ns);

/* `id` is JSON, or NULL for a request that gets no reply. `params` goes between the braces. Returns 0 or -errno. */
int vsyncd_connection_send(connection *self, const char *id, const char *method, const char *params);

/* Each closes the sockets and sets `retry_at_ns`. The second is for a daemon that is there, but cannot be used. */
void vsyncd_connection_lose(connection *self, int error, const char *message);
void vsyncd_connection_refuse(connection *self, int error, const char *message);

void vsyncd_connection_close(connection *self);
