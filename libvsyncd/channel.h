/* The control socket: finding the daemon, and lines both ways. Nothing here blocks. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define NO_FD (-1)
#define PATH_SIZE 256

typedef struct {
  int fd;
  int passed_fd; /* What came with a line, until someone takes it. */
  size_t start, end;
  bool skipping; /* In a line that is too long for the buffer, and is dropped. */
  char buffer[16384];
} channel;

/* Returns 0 or -errno. `path` may be empty; `tried` gets the last path that was. */
int vsyncd_channel_open(channel *self, const char *path, char tried[PATH_SIZE]);

/* Returns 0 or -errno. After -EAGAIN, nothing of the line has been sent. */
int vsyncd_channel_send(channel *self, const char *line);

/* Returns 1 with a line that holds until the next call, 0 if none is whole, or -errno at the end. */
int vsyncd_channel_next(channel *self, const char **line);

void vsyncd_channel_close(channel *self);

/* Closes it if it is open, and marks it as not. */
void vsyncd_close_fd(int *fd);
