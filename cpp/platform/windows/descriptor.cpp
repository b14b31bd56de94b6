#include "platform/descriptor.h"

#include <algorithm>

#include "platform/windows/system_call.h"

namespace nbb::platform {
namespace {

// A descriptor in Node's C runtime, so that node:fs can use it too, or the negated error. `handle`
// is what a call has just given.
int Adopt(HANDLE handle) noexcept {
  if (OrNull(handle) == nullptr) return -LastError();
  const int fd = uv_open_osfhandle(handle);
  if (fd >= 0) return fd;
  CloseHandle(handle);
  return UV_EMFILE;
}

}  // namespace

Descriptor::Descriptor(int result, bool reopened) noexcept
    : fd_(std::max(result, -1)), error_(std::max(-result, 0)), reopened_(reopened) {}

Descriptor::~Descriptor() {
  if (fd_ < 0) return;
  uv_fs_t request;
  uv_fs_close(nullptr, &request, fd_, nullptr);
  uv_fs_req_cleanup(&request);
}

Descriptor Descriptor::Duplicate(int fd) noexcept {
  HANDLE file = HandleOf(fd);
  if (file == nullptr) return {-kBadDescriptor, false};
  HANDLE process = GetCurrentProcess();
  HANDLE copy = nullptr;
  DuplicateHandle(process, file, process, &copy, 0, FALSE, DUPLICATE_SAME_ACCESS);
  return {Adopt(copy), false};
}

Descriptor Descriptor::Reopen(int fd, bool for_writing) noexcept {
  HANDLE file = HandleOf(fd);
  if (file == nullptr) return {-kBadDescriptor, true};
  // It would connect to a pipe once more.
  if (GetFileType(file) != FILE_TYPE_DISK) return {UV_EINVAL, true};
  const Access has = for_writing ? Access{true, true} : AccessOf(file);
  const DWORD access = (has.read ? GENERIC_READ : 0) | (has.write ? GENERIC_WRITE : 0);
  return {Adopt(ReOpenFile(file, access, kShareAll, FILE_FLAG_BACKUP_SEMANTICS)), true};
}

}  // namespace nbb::platform
