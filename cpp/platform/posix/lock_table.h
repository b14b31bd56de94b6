#pragma once

#include <optional>

#include "platform/file_lock.h"

// Locks for where a file cannot be opened anew. They lie on the caller's open file description,
// whose locks the system merges and never lets conflict. So one table of the whole process keeps
// ours apart, and the system keeps out everyone else's. Any thread may call these.
namespace nbb::platform::lock_table {

// An errno value, or 0. EAGAIN when another lock conflicts.
int TryLock(const LockHolder* holder, int fd, const FileLock& lock);
// `holder` has a lock.
void Release(const LockHolder* holder) noexcept;

// Sets `found` if one of ours is in the way. If it is empty, any lock on the description will do.
int FindConflict(int fd, const FileLock& wanted, std::optional<FileLock>& found);

}  // namespace nbb::platform::lock_table
