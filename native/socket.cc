// Unix sockets, and the netlink socket for uevents. All are non-blocking and close on exec.
#include <linux/netlink.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstring>
#include <vector>

#include "addon.h"

constexpr int kSocketFlags = SOCK_CLOEXEC | SOCK_NONBLOCK;
constexpr int kSendFlags = MSG_DONTWAIT | MSG_NOSIGNAL;
constexpr size_t kMaxPassedFds = 253;  // The kernel's SCM_MAX_FD.

static int CloseAndFail(int fd) {
  const int cause = errno;
  close(fd);
  errno = cause;
  return -1;
}

// Opens a socket and binds or connects it. A leading '@' names the abstract namespace.
static int OpenAt(const std::string& path, int type, int (*attach)(int, const sockaddr*, socklen_t)) {
  sockaddr_un address{};
  if (path.empty() || path.size() >= sizeof address.sun_path) {
    errno = path.empty() ? ENOENT : ENAMETOOLONG;
    return -1;
  }
  address.sun_family = AF_UNIX;
  memcpy(address.sun_path, path.data(), path.size());
  if (path[0] == '@') address.sun_path[0] = '\0';
  const int fd = socket(AF_UNIX, type | kSocketFlags, 0);
  if (fd < 0) return fd;
  const auto length = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + path.size());
  return attach(fd, reinterpret_cast<sockaddr*>(&address), length) < 0 ? CloseAndFail(fd) : fd;
}

static Napi::Value Listen(Call call) {
  const int fd = OpenAt(StringArg(call, 0), SOCK_STREAM, bind);
  return Result(call, fd >= 0 && listen(fd, SOMAXCONN) < 0 ? CloseAndFail(fd) : fd);
}

static Napi::Value ConnectStream(Call call) { return Result(call, OpenAt(StringArg(call, 0), SOCK_STREAM, connect)); }

static Napi::Value ConnectDatagram(Call call) { return Result(call, OpenAt(StringArg(call, 0), SOCK_DGRAM, connect)); }

static Napi::Value Accept(Call call) { return Result(call, accept4(IntArg(call, 0), nullptr, nullptr, kSocketFlags)); }

static Napi::Value Shutdown(Call call) {
  const int fd = IntArg(call, 0);
  return Result(call, shutdown(fd, IntArg(call, 1)));
}

// Fills the array with a SEQPACKET pair. Both ends block unless asked not to, as their reader expects.
static Napi::Value SocketPair(Call call) {
  const auto ends = IntsArg(call, 0);
  const int bufferBytes = IntArg(call, 1);
  if (ends.length < 2) Refuse(call, 0, "two entries long");
  const int result = socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data);
  if (result == 0) setsockopt(ends.data[0], SOL_SOCKET, SO_SNDBUF, &bufferBytes, sizeof bufferBytes);
  return Result(call, result);
}

// Sends the bytes, and the descriptor with them unless it is -1.
static Napi::Value Send(Call call) {
  const int fd = IntArg(call, 0);
  const auto bytes = BytesArg(call, 1);
  const int passedFd = IntArg(call, 2, -1);
  iovec part{bytes.data, bytes.length};
  msghdr message{};
  message.msg_iov = &part;
  message.msg_iovlen = 1;
  alignas(cmsghdr) char control[CMSG_SPACE(sizeof(int))] = {};
  if (passedFd >= 0) {
    message.msg_control = control;
    message.msg_controllen = sizeof control;
    cmsghdr* header = CMSG_FIRSTHDR(&message);
    header->cmsg_level = SOL_SOCKET;
    header->cmsg_type = SCM_RIGHTS;
    header->cmsg_len = CMSG_LEN(sizeof(int));
    memcpy(CMSG_DATA(header), &passedFd, sizeof(int));
  }
  return Result(call, sendmsg(fd, &message, kSendFlags));
}

// Each job is (descriptor, offset, length) into the bytes; its length is replaced by the result of its send.
static Napi::Value SendBatch(Call call) {
  const auto bytes = BytesArg(call, 0);
  const auto jobs = IntsArg(call, 1);
  const auto count = static_cast<size_t>(IntArg(call, 2));
  if (count > jobs.length / 3) Refuse(call, 2, "within the jobs");
  for (int32_t* job = jobs.data; job != jobs.data + 3 * count; job += 3) {
    const int64_t end = int64_t{job[1]} + job[2];
    if (job[1] < 0 || job[2] < 0 || end > static_cast<int64_t>(bytes.length)) Refuse(call, 1, "within the bytes");
    if (send(job[0], bytes.data + job[1], job[2], kSendFlags) < 0) job[2] = -errno;
  }
  return Result(call, 0);
}

// The array gets the number of descriptors that came with the bytes, then the descriptors.
static Napi::Value Receive(Call call) {
  const int fd = IntArg(call, 0);
  const auto bytes = BytesArg(call, 1);
  const auto passed = IntsArg(call, 2);
  if (passed.length <= kMaxPassedFds) Refuse(call, 2, "254 entries long");
  iovec part{bytes.data, bytes.length};
  alignas(cmsghdr) char control[CMSG_SPACE(kMaxPassedFds * sizeof(int))];
  msghdr message{};
  message.msg_iov = &part;
  message.msg_iovlen = 1;
  message.msg_control = control;
  message.msg_controllen = sizeof control;
  passed.data[0] = 0;
  const ssize_t result = recvmsg(fd, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
  if (result < 0) return Result(call, result);
  for (cmsghdr* header = CMSG_FIRSTHDR(&message); header; header = CMSG_NXTHDR(&message, header)) {
    if (header->cmsg_level != SOL_SOCKET || header->cmsg_type != SCM_RIGHTS) continue;
    const size_t count = std::min((header->cmsg_len - CMSG_LEN(0)) / sizeof(int), kMaxPassedFds);
    memcpy(passed.data + 1, CMSG_DATA(header), count * sizeof(int));
    passed.data[0] = static_cast<int32_t>(count);
  }
  return Result(call, result);
}

// Returns {pid, uid, groups} as they were when the peer connected; the primary group comes first.
static Napi::Value PeerCredentials(Call call) {
  const int fd = IntArg(call, 0);
  ucred peer;
  socklen_t length = sizeof peer;
  if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &length) < 0) return Result(call, -1);
  length = 0;
  getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, nullptr, &length);  // Fails with ERANGE, and gives the size.
  std::vector<gid_t> ids(1 + length / sizeof(gid_t), peer.gid);
  if (length > 0 && getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, &ids[1], &length) < 0) return Result(call, -1);
  auto groups = Napi::Array::New(call.Env(), ids.size());
  for (uint32_t i = 0; i < ids.size(); i++) groups[i] = ids[i];
  auto credentials = Napi::Object::New(call.Env());
  credentials["pid"] = peer.pid;
  credentials["uid"] = peer.uid;
  credentials["groups"] = groups;
  return credentials;
}

static Napi::Value UeventOpen(Call call) {
  const int fd = socket(AF_NETLINK, SOCK_DGRAM | kSocketFlags, NETLINK_KOBJECT_UEVENT);
  if (fd < 0) return Result(call, fd);
  sockaddr_nl address{};
  address.nl_family = AF_NETLINK;
  address.nl_groups = static_cast<uint32_t>(3);  // The kernel's own events, and udev's once it has set permissions.
  return Result(call, bind(fd, reinterpret_cast<sockaddr*>(&address), sizeof address) < 0 ? CloseAndFail(fd) : fd);
}

void ExportSocket(Napi::Object exports) {
  Export<Listen>(exports, "listen");
  Export<ConnectStream>(exports, "connectStream");
  Export<ConnectDatagram>(exports, "connectDatagram");
  Export<Accept>(exports, "accept");
  Export<Shutdown>(exports, "shutdown");
  Export<SocketPair>(exports, "socketPair");
  Export<Send>(exports, "send");
  Export<SendBatch>(exports, "sendBatch");
  Export<Receive>(exports, "receive");
  Export<PeerCredentials>(exports, "peerCredentials");
  Export<UeventOpen>(exports, "ueventOpen");
}
