#include "platform/posix/lock_table.h"

#include <sys/stat.h>

#include <algorithm>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "platform/posix/lock_calls.h"

namespace nbb::platform::lock_table {
namespace {

using FileId = std::pair<dev_t, ino_t>;

struct Entry {
  const LockHolder* holder;
  FileId file;
  FileLock lock;
  // Nothing tells whether two descriptors have one description. So all shared locks of a file go
  // through the same, and what a release must leave is known. An exclusive lock overlaps no other.
  std::shared_ptr<const Descriptor> through;
};

constinit std::mutex mutex;

// In the order of their offsets. Never destroyed: threads may still run while the process exits.
std::vector<Entry>& Entries() {
  static auto& entries = *new std::vector<Entry>;
  return entries;
}

constexpr uint64_t kNoEnd = UINT64_MAX;

uint64_t EndOf(FileRange range) noexcept {
  return range.length == 0 ? kNoEnd : range.offset + range.length;
}

bool Overlap(FileRange a, FileRange b) noexcept {
  return a.offset < EndOf(b) && b.offset < EndOf(a);
}

int Identify(int fd, FileId& file) noexcept {
  struct stat status{};
  if (fstat(fd, &status) != 0) return errno;
  file = {status.st_dev, status.st_ino};
  return 0;
}

int Find(int fd, FileId file, const FileLock& wanted, std::optional<FileLock>& found) {
  for (const Entry& entry : Entries()) {
    if (entry.file == file && Overlap(entry.lock.range, wanted.range) &&
        !(entry.lock.shared && wanted.shared)) {
      found = entry.lock;
      return 0;
    }
  }
  // Another process may have this very description, and a lock on it.
  return found ? 0 : GetLock(fd, F_GETLK, wanted, found);
}

std::shared_ptr<const Descriptor> Through(int fd, FileId file, bool shared) {
  for (const Entry& entry : Entries()) {
    if (shared && entry.lock.shared && entry.file == file) return entry.through;
  }
  return std::make_shared<const Descriptor>(Descriptor::Duplicate(fd));
}

}  // namespace

int TryLock(const LockHolder* holder, int fd, const FileLock& lock) {
  // The system would check this only for the descriptor that the lock goes through.
  if ((fcntl(fd, F_GETFL) & O_ACCMODE) == (lock.shared ? O_WRONLY : O_RDONLY)) return EBADF;
  FileId file;
  if (const int error = Identify(fd, file)) return error;

  const std::lock_guard guard(mutex);
  std::optional<FileLock> conflict;
  if (const int error = Find(fd, file, lock, conflict)) return error;
  if (conflict) return EAGAIN;
  const auto through = Through(fd, file, lock.shared);
  if (through->error() != 0) return through->error();

  // The entry comes first, so that no lock is left behind if there is no memory for it.
  auto& entries = Entries();
  const auto place = std::ranges::upper_bound(
      entries, lock.range.offset, {}, [](const Entry& entry) { return entry.lock.range.offset; });
  const auto entry = entries.insert(place, {holder, file, lock, through});
  const int error = SetLock(through->fd(), lock);
  if (error != 0) entries.erase(entry);
  return error;
}

void Release(const LockHolder* holder) noexcept {
  const std::lock_guard guard(mutex);
  auto& entries = Entries();
  const auto place = std::ranges::find(entries, holder, &Entry::holder);
  const Entry gone = std::move(*place);
  entries.erase(place);

  // Only the gaps between the locks that stay are cleared, so those never lapse.
  uint64_t from = gone.lock.range.offset;
  const auto clear_to = [&](uint64_t end) {
    if (from < end) ClearLock(gone.through->fd(), {from, end == kNoEnd ? 0 : end - from});
  };
  for (const Entry& entry : entries) {
    if (entry.through != gone.through || !Overlap(entry.lock.range, gone.lock.range)) continue;
    clear_to(entry.lock.range.offset);
    from = std::max(from, EndOf(entry.lock.range));
  }
  clear_to(EndOf(gone.lock.range));
}

int FindConflict(int fd, const FileLock& wanted, std::optional<FileLock>& found) {
  FileId file;
  if (const int error = Identify(fd, file)) return error;
  const std::lock_guard guard(mutex);
  return Find(fd, file, wanted, found);
}

}  // namespace nbb::platform::lock_table
