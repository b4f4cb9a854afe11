// The addon's life in one thread: what it exports, and what it closes when the thread ends.
#include "addon.h"

#include <dlfcn.h>
#include <sys/stat.h>
#include <unistd.h>

#include <map>

// Descriptors to close when this thread ends, with their inodes. No JavaScript runs in a terminated worker.
using Owned = std::map<int, ino_t>;

static Owned& OwnedBy(Call call) { return *call.Env().GetInstanceData<Owned>(); }

static void CloseAll(Napi::Env, Owned* owned) {
  for (const auto& [fd, inode] : *owned) {
    // If Node took a socket over and has closed it, the number may be another thread's file by now.
    struct stat file;
    if (fstat(fd, &file) == 0 && file.st_ino == inode) close(fd);
  }
  delete owned;
}

// Returns its argument, and lets -errno pass, so that it can wrap the call that makes the descriptor.
static Napi::Value Own(Call call) {
  const int fd = IntArg(call, 0, INT_MIN);
  struct stat file;
  if (fstat(fd, &file) == 0) OwnedBy(call)[fd] = file.st_ino;
  return call[0];
}

static Napi::Value Disown(Call call) { return Result(call, static_cast<long>(OwnedBy(call).erase(IntArg(call, 0)))); }

static Napi::Value CloseOwned(Call call) {
  const int fd = IntArg(call, 0);
  OwnedBy(call).erase(fd);
  return Result(call, close(fd));
}

// Node unloads an addon with the last worker that used it, before libuv has run the addon's close callbacks.
static void StayLoaded() {
  Dl_info library;
  if (dladdr(reinterpret_cast<void*>(StayLoaded), &library)) dlopen(library.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
}

static Napi::Object Init(Napi::Env env, Napi::Object exports) {
  StayLoaded();
  // Node finalizes this after the cleanup hooks, so each watcher has stopped before its descriptor closes.
  env.SetInstanceData<Owned, CloseAll>(new Owned());
  Export<Own>(exports, "own");
  Export<Disown>(exports, "disown");
  Export<CloseOwned>(exports, "closeOwned");
  ExportDescriptor(exports);
  ExportDrm(exports);
  ExportEpoll(exports);
  ExportMemory(exports);
  ExportProcess(exports);
  ExportSocket(exports);
  ExportTimer(exports);
  ExportWatch(exports);
  return exports;
}

// This form exports a symbol, by which Node finds an addon that is loaded already.
NAPI_MODULE_INIT() { return Napi::RegisterModule(env, exports, Init); }
