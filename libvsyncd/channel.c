#include "channel.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define SYSTEM_SOCKET "/run/vsyncd/vsyncd.sock"

void vsyncd_close_fd(int *fd) {
  if (*fd != NO_FD) close(*fd);
  *fd = NO_FD;
}

static int connect_to(channel *self, const char *path, char tried[PATH_SIZE]) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  snprintf(tried, PATH_SIZE, "%s", path);
  if (strlen(path) >= sizeof address.sun_path) return -ENAMETOOLONG;
  strcpy(address.sun_path, path);
  self->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (self->fd != NO_FD && connect(self->fd, (struct sockaddr *)&address, sizeof address) == 0) return 0;
  const int cause = errno;
  vsyncd_close_fd(&self->fd);
  return -cause;
}

/* Anyone can make a folder in /tmp, and with it pose as this user's daemon. After su, XDG_RUNTIME_DIR is another's. */
static bool is_private(const char *folder) {
  struct stat status;
  return lstat(folder, &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid() && (status.st_mode & 077) == 0;
}

int vsyncd_channel_open(channel *self, const char *path, char tried[PATH_SIZE]) {
  const char *named = *path ? path : secure_getenv("VSYNCD_SOCKET");
  if (named && *named) return connect_to(self, named, tried);
  const char *runtime = secure_getenv("XDG_RUNTIME_DIR");
  char folders[2][PATH_SIZE] = {""};
  if (runtime && *runtime) snprintf(folders[0], PATH_SIZE, "%.200s/vsyncd", runtime);
  snprintf(folders[1], PATH_SIZE, "/tmp/vsyncd-%u", geteuid());
  int result = connect_to(self, SYSTEM_SOCKET, tried);
  /* EAGAIN is a daemon that is there, but busy. */
  for (int i = 0; i < 2 && result < 0 && result != -EAGAIN; i++) {
    if (is_private(folders[i])) result = connect_to(self, strcat(folders[i], "/vsyncd.sock"), tried);
  }
  return result;
}

int vsyncd_channel_send(channel *self, const char *line) {
  const ssize_t sent = send(self->fd, line, strlen(line), MSG_NOSIGNAL);
  return sent < 0 ? -errno : (size_t)sent == strlen(line) ? 0 : -EIO;
}

static ssize_t receive(channel *self) {
  struct iovec part = {self->buffer + self->end, sizeof self->buffer - self->end};
  _Alignas(struct cmsghdr) char control[CMSG_LEN(sizeof(int))];
  struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};
  const ssize_t length = recvmsg(self->fd, &message, MSG_CMSG_CLOEXEC);
  const struct cmsghdr *header = length > 0 ? CMSG_FIRSTHDR(&message) : NULL;
  if (header && header->cmsg_type == SCM_RIGHTS && header->cmsg_len == sizeof control) {
    vsyncd_close_fd(&self->passed_fd);
    memcpy(&self->passed_fd, CMSG_DATA(header), sizeof(int));
  }
  return length;
}

int vsyncd_channel_next(channel *self, const char **line) {
  for (;;) {
    char *start = self->buffer + self->start;
    char *newline = memchr(start, '\n', self->end - self->start);
    if (newline) {
      *newline = '\0';
      self->start = (size_t)(newline + 1 - self->buffer);
      *line = start;
      if (!self->skipping) return 1;
      self->skipping = false;
      continue;
    }
    self->end -= self->start;
    self->start = 0;
    memmove(self->buffer, start, self->end);
    if (self->end == sizeof self->buffer) {
      self->skipping = true;
      self->end = 0;
    }
    const ssize_t length = receive(self);
    if (length == 0) return -ECONNRESET;
    if (length < 0) return errno == EAGAIN ? 0 : -errno;
    self->end += (size_t)length;
  }
}

void vsyncd_channel_close(channel *self) {
  vsyncd_close_fd(&self->fd);
  vsyncd_close_fd(&self->passed_fd);
  self->start = self->end = 0;
  self->skipping = false;
}
