#include <sys/epoll.h>

#include <algorithm>

#include "addon.h"

constexpr size_t kMaxEvents = 256;

static Napi::Value EpollCreate(Call call) { return Result(call, epoll_create1(EPOLL_CLOEXEC)); }

static Napi::Value EpollControl(Call call) {
  const int epoll = IntArg(call, 0);
  const int operation = IntArg(call, 1);
  epoll_event event{};
  event.data.fd = IntArg(call, 2);
  event.events = static_cast<uint32_t>(NumberArg(call, 3, 0, UINT32_MAX));
  return Result(call, epoll_ctl(epoll, operation, event.data.fd, &event));
}

// Fills the array with (descriptor, events) pairs and returns how many.
static Napi::Value EpollWait(Call call) {
  const int epoll = IntArg(call, 0);
  const auto ready = IntsArg(call, 1);
  const int timeoutMs = IntArg(call, 2, -1);
  epoll_event events[kMaxEvents];
  const int count = epoll_wait(epoll, events, static_cast<int>(std::min(ready.length / 2, kMaxEvents)), timeoutMs);
  for (int i = 0; i < count; i++) {
    ready.data[2 * i] = events[i].data.fd;
    ready.data[2 * i + 1] = static_cast<int32_t>(events[i].events);
  }
  return Result(call, count);
}

void ExportEpoll(Napi::Object exports) {
  Export<EpollCreate>(exports, "epollCreate");
  Export<EpollControl>(exports, "epollControl");
  Export<EpollWait>(exports, "epollWait");
}
