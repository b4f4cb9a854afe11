// The DRM calls of the timing path. The layouts are the kernel's ABI, stated here so that no header is needed.
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "addon.h"

struct QueueSequence {
  uint32_t crtcId;
  uint32_t flags;
  uint64_t sequence;
  uint64_t userData;
};

constexpr unsigned long kAuthMagic = _IOW('d', 0x11, uint32_t);
constexpr unsigned long kDropMaster = _IO('d', 0x1f);
constexpr unsigned long kQueueSequence = _IOWR('d', 0x3c, QueueSequence);
constexpr uint32_t kSequenceRelative = 1;

// Only a master may authenticate a client. No client has the token 0, so a master gets EINVAL and others EACCES.
static bool IsMaster(int fd) {
  uint32_t token = 0;
  return ioctl(fd, kAuthMagic, &token) == 0 || errno == EINVAL;
}

// The first process to open a card becomes its master, and would lock a compositor out. All calls are made here so
// that nothing can run between them. Fails with EALREADY, and leaves the card closed, if master cannot be dropped.
static Napi::Value DrmOpen(Call call) {
  const int fd = open(StringArg(call, 0).c_str(), O_RDWR | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
  if (fd < 0) return Result(call, fd);
  ioctl(fd, kDropMaster, 0);  // Its EACCES may mean "not master" or "not allowed".
  if (!IsMaster(fd)) return Result(call, fd);
  close(fd);
  errno = EALREADY;
  return Result(call, -1);
}

// Asks for one event at the CRTC's next vblank. Returns the sequence number asked for.
static Napi::Value DrmQueueVblank(Call call) {
  const int fd = IntArg(call, 0);
  QueueSequence request{static_cast<uint32_t>(IntArg(call, 1)), kSequenceRelative, 1,
                        static_cast<uint64_t>(IntArg(call, 2))};
  const long result = TEMP_FAILURE_RETRY(ioctl(fd, kQueueSequence, &request));
  if (result > 0) errno = EIO;  // DisplayLink's driver refuses with 1.
  if (result != 0) return Result(call, -1);
  return Napi::Number::New(call.Env(), static_cast<double>(request.sequence));
}

void ExportDrm(Napi::Object exports) {
  Export<DrmOpen>(exports, "drmOpen");
  Export<DrmQueueVblank>(exports, "drmQueueVblank");
}
