// Scheduling and limits of the calling thread, and of its process.
#include <malloc.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include <algorithm>

#include "addon.h"

// SCHED_FIFO at this priority, or the normal policy for 0. Threads that we start do not inherit it.
static Napi::Value SetRealtimePriority(Call call) {
  sched_param parameters{};
  parameters.sched_priority = IntArg(call, 0, 0, 99);
  const int policy = parameters.sched_priority > 0 ? SCHED_FIFO : SCHED_OTHER;
  return Result(call, sched_setscheduler(0, policy | SCHED_RESET_ON_FORK, &parameters));
}

// How late the kernel may end this thread's sleeps, to save a wake-up. It is 50 us unless the thread is real-time.
static Napi::Value SetTimerSlack(Call call) { return Result(call, prctl(PR_SET_TIMERSLACK, long{IntArg(call, 0, 1)})); }

static Napi::Value SetThreadName(Call call) { return Result(call, prctl(PR_SET_NAME, StringArg(call, 0).c_str())); }

static Napi::Value DescriptorLimit(Call call) {
  rlimit limit;
  if (getrlimit(RLIMIT_NOFILE, &limit) < 0) return Result(call, -1);
  return Result(call, static_cast<long>(std::min<rlim_t>(limit.rlim_cur, INT_MAX)));
}

// From now on, malloc gives large blocks back to the kernel when they are freed. Only glibc's keeps them.
static Napi::Value TrimFreedMemory(Call call) {
#ifdef __GLIBC__
  constexpr int kLargeBytes = 32 * 1024;
  mallopt(M_MMAP_THRESHOLD, kLargeBytes);
#endif
  return Result(call, 0);
}

void ExportProcess(Napi::Object exports) {
  Export<SetRealtimePriority>(exports, "setRealtimePriority");
  Export<SetTimerSlack>(exports, "setTimerSlack");
  Export<SetThreadName>(exports, "setThreadName");
  Export<DescriptorLimit>(exports, "descriptorLimit");
  Export<TrimFreedMemory>(exports, "trimFreedMemory");
}
