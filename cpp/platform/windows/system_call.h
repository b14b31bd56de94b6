#pragma once

#include <uv.h>
#include <winternl.h>

#include <memory>

// For cpp/platform itself. An error is libuv's number without its sign.
namespace nbb::platform {

// src/base/errors.ts makes this ERR_NBB_UNSUPPORTED.
inline constexpr int kUnsupported = -UV_ENOSYS;
inline constexpr int kBadDescriptor = -UV_EBADF;

inline constexpr DWORD kShareAll = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;

inline int Translated(DWORD error) noexcept {
  switch (error) {
    case ERROR_COMMITMENT_LIMIT:
    case ERROR_NO_SYSTEM_RESOURCES:
    case ERROR_WORKING_SET_QUOTA:
      return -UV_ENOMEM;
    case ERROR_USER_MAPPED_FILE:
      return -UV_EBUSY;
    case ERROR_FILE_TOO_LARGE:
      return -UV_EFBIG;
    default:
      return -uv_translate_sys_error(static_cast<int>(error));
  }
}

inline int LastError() noexcept { return Translated(GetLastError()); }

// The error of a call that has just returned `result`, or 0.
inline int ErrorOf(BOOL result) noexcept { return result != FALSE ? 0 : LastError(); }

// Calls fail with either of two values, and one of those also stands for the current process.
inline HANDLE OrNull(HANDLE handle) noexcept {
  return reinterpret_cast<intptr_t>(handle) > 0 ? handle : nullptr;
}

struct HandleCloser {
  void operator()(HANDLE handle) const noexcept { CloseHandle(handle); }
};
using OwnHandle = std::unique_ptr<void, HandleCloser>;

// Null if it is not open. A descriptor belongs to Node's C runtime, which is not ours.
inline HANDLE HandleOf(int fd) noexcept { return fd < 0 ? nullptr : OrNull(uv_get_osfhandle(fd)); }

struct Access {
  bool read;
  bool write;  // if only to append
};

inline Access AccessOf(HANDLE file) noexcept {
  PUBLIC_OBJECT_BASIC_INFORMATION object{};
  NtQueryObject(file, ObjectBasicInformation, &object, sizeof object, nullptr);
  return {(object.GrantedAccess & FILE_READ_DATA) != 0,
          (object.GrantedAccess & (FILE_WRITE_DATA | FILE_APPEND_DATA)) != 0};
}

inline DWORD High(uint64_t value) noexcept { return static_cast<DWORD>(value >> 32); }
inline DWORD Low(uint64_t value) noexcept { return static_cast<DWORD>(value); }

inline OVERLAPPED At(uint64_t offset) noexcept {
  OVERLAPPED place{};
  place.Offset = Low(offset);
  place.OffsetHigh = High(offset);
  return place;
}

}  // namespace nbb::platform
