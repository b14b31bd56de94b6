// Preloaded into a process, it fails one chosen allocation among those that the package's own
// binaries make. Required as an addon, it takes the choice.

#include <dlfcn.h>
#include <node_api.h>
#include <sys/types.h>

#include <atomic>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <new>

namespace {

// The allocation that takes it to 0 fails.
std::atomic<int64_t> countdown{0};

bool ShouldFail(const void* caller) {
  Dl_info place{};
  if (countdown <= 0 || dladdr(caller, &place) == 0) return false;
  return std::strstr(place.dli_fname, "/native_byte_buffer") != nullptr && --countdown == 0;
}

template <typename Function>
Function* Next(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

// Returns what was left of the last countdown.
napi_value FailAt(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value value = nullptr;
  int64_t next = 0;
  napi_get_cb_info(env, info, &count, &value, nullptr, nullptr);
  napi_get_value_int64(env, value, &next);
  napi_create_int64(env, countdown.exchange(next), &value);
  return value;
}

}  // namespace

// NOLINTBEGIN: these stand in for the C and C++ libraries' own.
#pragma GCC visibility push(default)

void* operator new(size_t size) {
  static auto* const next = Next<void*(size_t)>("_Znwm");
  if (ShouldFail(__builtin_return_address(0))) throw std::bad_alloc();
  return next(size);
}

extern "C" int FailingAlign(void** data, size_t alignment, size_t size) __asm__("posix_memalign");
int FailingAlign(void** data, size_t alignment, size_t size) {
  static auto* const next = Next<int(void**, size_t, size_t)>("posix_memalign");
  return ShouldFail(__builtin_return_address(0)) ? ENOMEM : next(data, alignment, size);
}

extern "C" void* FailingMap(void* at, size_t size, int access, int flags, int fd,
                            off_t offset) __asm__("mmap64");
void* FailingMap(void* at, size_t size, int access, int flags, int fd, off_t offset) {
  static auto* const next = Next<void*(void*, size_t, int, int, int, off_t)>("mmap64");
  if (!ShouldFail(__builtin_return_address(0))) return next(at, size, access, flags, fd, offset);
  errno = ENOMEM;
  return reinterpret_cast<void*>(-1);
}

#pragma GCC visibility pop
// NOLINTEND

NAPI_MODULE_INIT() {
  napi_value function = nullptr;
  napi_create_function(env, "failAt", NAPI_AUTO_LENGTH, FailAt, nullptr, &function);
  napi_set_named_property(env, exports, "failAt", function);
  return exports;
}
