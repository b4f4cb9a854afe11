// memfd, seals and mmap, for the shared model page.
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "addon.h"

#ifndef F_SEAL_FUTURE_WRITE
#define F_SEAL_FUTURE_WRITE 0x10
#endif

static Napi::Value MemfdCreate(Call call) {
  const std::string name = StringArg(call, 0);
  return Result(call, memfd_create(name.c_str(), MFD_CLOEXEC | MFD_ALLOW_SEALING));
}

// After this only mappings that already exist can write, and the size is final.
static Napi::Value MemfdSeal(Call call) {
  return Result(call, fcntl(IntArg(call, 0), F_ADD_SEALS, F_SEAL_FUTURE_WRITE | F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL));
}

// Maps the whole file as an ArrayBuffer, which is unmapped when it is collected.
// Electron allows no buffer outside its own heap, which gives -ENOTSUP.
static Napi::Value Map(Call call) {
  const int fd = IntArg(call, 0);
  const int protection = IntArg(call, 1, 0, 1) ? PROT_READ | PROT_WRITE : PROT_READ;
  struct stat file;
  if (fstat(fd, &file) < 0) return Result(call, -1);
  const auto length = static_cast<size_t>(file.st_size);
  void* memory = mmap(nullptr, length, protection, MAP_SHARED, fd, 0);
  if (memory == MAP_FAILED) return Result(call, -1);
  const auto unmap = [](auto, void* data, void* bytes) { munmap(data, reinterpret_cast<size_t>(bytes)); };
  napi_value buffer;
  const napi_status status =
      napi_create_external_arraybuffer(call.Env(), memory, length, unmap, reinterpret_cast<void*>(length), &buffer);
  if (status == napi_ok) return Napi::Value(call.Env(), buffer);
  munmap(memory, length);
  errno = ENOTSUP;
  return Result(call, -1);
}

void ExportMemory(Napi::Object exports) {
  Export<MemfdCreate>(exports, "memfdCreate");
  Export<MemfdSeal>(exports, "memfdSeal");
  Export<Map>(exports, "map");
}
