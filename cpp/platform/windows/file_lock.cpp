#include "platform/file_lock.h"

#include "platform/windows/system_call.h"

namespace nbb::platform {
namespace {

// A lock of Windows bars others from reading and writing its bytes, and even its holder's other
// handles. To stay advisory, ours lie this far beyond the bytes that they stand for.
constexpr uint64_t kLockBase = uint64_t{1} << 62;

uint64_t LengthOf(FileRange range) noexcept {
  return range.length != 0 ? range.length : kLockBase - 1 - range.offset;
}

}  // namespace

Descriptor LockHolder::DescriptorFor(int fd) noexcept { return Descriptor::Reopen(fd); }

LockHolder::~LockHolder() {
  if (!locked_) return;
  // Closing would release it only in the system's own time.
  OVERLAPPED place = At(kLockBase + locked_->offset);
  const uint64_t length = LengthOf(*locked_);
  UnlockFileEx(HandleOf(file_.fd()), 0, Low(length), High(length), &place);
}

int LockHolder::TryLock(const FileLock& lock) {
  HANDLE file = HandleOf(file_.fd());
  const Access access = AccessOf(file);
  if (!(lock.shared ? access.read : access.write)) return kBadDescriptor;
  OVERLAPPED place = At(kLockBase + lock.range.offset);
  const uint64_t length = LengthOf(lock.range);
  const DWORD flags = LOCKFILE_FAIL_IMMEDIATELY | (lock.shared ? 0 : LOCKFILE_EXCLUSIVE_LOCK);
  if (LockFileEx(file, flags, 0, Low(length), High(length), &place) == FALSE) {
    return GetLastError() == ERROR_LOCK_VIOLATION ? -UV_EAGAIN : LastError();
  }
  locked_ = lock.range;
  return 0;
}

// Windows tells nothing about another's lock.
int FindConflict(int /*fd*/, const FileLock& /*wanted*/, std::optional<FileLock>& /*found*/) {
  return kUnsupported;
}

}  // namespace nbb::platform
