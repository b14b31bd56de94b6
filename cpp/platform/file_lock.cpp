#include "platform/file_lock.h"

#include <fcntl.h>

#include "platform/system_call.h"

namespace nbb::platform {
namespace {

struct flock Describe(const FileLock& lock) noexcept {
  struct flock request{};
  request.l_type = lock.shared ? F_RDLCK : F_WRLCK;
  request.l_whence = SEEK_SET;
  request.l_start = static_cast<off_t>(lock.range.offset);
  request.l_len = static_cast<off_t>(lock.range.length);
  return request;
}

int Control(int fd, int command, struct flock& request) noexcept {
  return ErrorOf(Uninterrupted([&] { return fcntl(fd, command, &request); }));
}

}  // namespace

int TryLock(int fd, const FileLock& lock) noexcept {
  struct flock request = Describe(lock);
  const int error = Control(fd, F_OFD_SETLK, request);
  return error == EACCES ? EAGAIN : error;
}

int UnlockAll(int fd) noexcept {
  struct flock request = Describe({});
  request.l_type = F_UNLCK;
  return Control(fd, F_OFD_SETLK, request);
}

int FindConflict(int fd, const FileLock& wanted, std::optional<FileLock>& found) noexcept {
  struct flock other = Describe(wanted);
  const int error = Control(fd, F_OFD_GETLK, other);
  if (error == 0 && other.l_type != F_UNLCK) {
    const FileRange range{static_cast<uint64_t>(other.l_start), static_cast<uint64_t>(other.l_len)};
    found = FileLock{range, other.l_type == F_RDLCK, other.l_pid};
  }
  return error;
}

}  // namespace nbb::platform
