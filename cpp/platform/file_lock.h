#pragma once

#include <optional>

#include "platform/file.h"

// Advisory locks that belong to an open file description, not to the process. None of these waits.
// The results are errno values, or 0.
namespace nbb::platform {

struct FileLock {
  FileRange range;
  bool shared = false;
  int pid = -1;  // known only for a process's own, classic lock
};

// EAGAIN when another lock conflicts.
int TryLock(int fd, const FileLock& lock) noexcept;
int UnlockAll(int fd) noexcept;
int FindConflict(int fd, const FileLock& wanted, std::optional<FileLock>& found) noexcept;

}  // namespace nbb::platform
