#include "platform/file_lock.h"

#include "platform/posix/lock_calls.h"
#include "platform/posix/lock_table.h"

namespace nbb::platform {

Descriptor LockHolder::DescriptorFor(int fd) noexcept {
  Descriptor own = Descriptor::Reopen(fd);
  if (own.error() != ENOTSUP) return own;
  return Descriptor::Duplicate(fd);
}

LockHolder::~LockHolder() {
  if (!locked_) return;
  // Closing is not enough: a child that is being spawned has the description too, until it starts.
  if (file_.reopened()) {
    ClearLock(file_.fd(), {});
  } else {
    lock_table::Release(this);
  }
}

int LockHolder::TryLock(const FileLock& lock) {
  const int error =
      file_.reopened() ? SetLock(file_.fd(), lock) : lock_table::TryLock(this, file_.fd(), lock);
  if (error == 0) locked_ = lock.range;
  return error;
}

int FindConflict(int fd, const FileLock& wanted, std::optional<FileLock>& found) {
  const int error = GetLock(fd, F_OFD_GETLK, wanted, found);
  if (error != 0 || Descriptor::CanReopen()) return error;
  return lock_table::FindConflict(fd, wanted, found);
}

}  // namespace nbb::platform
