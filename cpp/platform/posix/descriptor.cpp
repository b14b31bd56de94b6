#include "platform/descriptor.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>

#include "platform/posix/extensions.h"
#include "platform/posix/system_call.h"

namespace nbb::platform {
namespace {

int Open(const char* path, int flags) noexcept {
  return Uninterrupted([&] { return open(path, flags | O_CLOEXEC | O_NOCTTY | O_NONBLOCK); });
}

int Unsupported() noexcept {
  errno = ENOTSUP;
  return -1;
}

}  // namespace

Descriptor::Descriptor(int result, bool reopened) noexcept
    : fd_(result), error_(result < 0 ? errno : 0), reopened_(reopened) {}

Descriptor::~Descriptor() {
  if (fd_ >= 0) close(fd_);
}

Descriptor Descriptor::Duplicate(int fd) noexcept {
  return {fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1), false};
}

bool Descriptor::CanReopen() noexcept {
#ifdef NBB_HAS_LINUX_CALLS
  return access("/proc/self/fd", F_OK) == 0 || errno != ENOENT;
#else
  return false;
#endif
}

Descriptor Descriptor::Reopen(int fd, [[maybe_unused]] bool for_writing) noexcept {
  const int flags = fcntl(fd, F_GETFL);
  if (flags < 0) return {flags, true};
#ifdef NBB_HAS_LINUX_CALLS
  // This finds the file even if it was renamed or deleted.
  std::array<char, 32> path{};
  if (std::snprintf(path.data(), path.size(), "/proc/self/fd/%d", fd) < 0) return {-1, true};
  Descriptor file(Open(path.data(), for_writing ? O_RDWR : flags & O_ACCMODE), true);
  if (file.error() != ENOENT || CanReopen()) return file;
#endif
  return {Unsupported(), true};
}

Descriptor Descriptor::ReopenAt(int fd, const std::string& path, int flags) noexcept {
  struct stat wanted{};
  struct stat found{};
  if (fstat(fd, &wanted) != 0) return {-1, true};
  const auto is_same = [&] {
    return found.st_dev == wanted.st_dev && found.st_ino == wanted.st_ino;
  };
  // Before, because merely opening a pipe or a device has effects. After, because of renames.
  if (stat(path.c_str(), &found) == 0 && is_same()) {
    Descriptor file(Open(path.c_str(), flags), true);
    if (file.fd() < 0 || (fstat(file.fd(), &found) == 0 && is_same())) return file;
  }
  return {Unsupported(), true};
}

}  // namespace nbb::platform
