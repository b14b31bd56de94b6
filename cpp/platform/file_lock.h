#pragma once

#include <optional>

#include "platform/descriptor.h"
#include "platform/file.h"

// Advisory locks that belong to their holder, not to the process. None of these waits. The results
// are errno values, or 0.
namespace nbb::platform {

struct FileLock {
  FileRange range;
  bool shared = false;
  int pid = -1;  // known only for a process's own, classic lock
};

// Holds at most one lock, which conflicts with every other, until it is destroyed.
class LockHolder {
 public:
  // A descriptor to lock through: of a new description if the system has a way, else a duplicate.
  static Descriptor DescriptorFor(int fd) noexcept;

  // `file` outlives it.
  explicit LockHolder(const Descriptor& file) noexcept : file_(file) {}
  LockHolder(const LockHolder&) = delete;
  LockHolder& operator=(const LockHolder&) = delete;
  ~LockHolder();

  // EAGAIN when another lock conflicts. It is not called again after a success.
  int TryLock(const FileLock& lock);

 private:
  const Descriptor& file_;
  std::optional<FileRange> locked_;
};

int FindConflict(int fd, const FileLock& wanted, std::optional<FileLock>& found);

}  // namespace nbb::platform
