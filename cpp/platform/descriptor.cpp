#include "platform/descriptor.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>

#include "platform/system_call.h"

namespace nbb::platform {

Descriptor::Descriptor(int result) noexcept : fd_(result), error_(result < 0 ? errno : 0) {}

Descriptor::~Descriptor() {
  if (fd_ >= 0) close(fd_);
}

Descriptor Descriptor::Duplicate(int fd) noexcept {
  return Descriptor(fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
}

Descriptor Descriptor::Reopen(int fd, bool for_writing) noexcept {
  const int flags = fcntl(fd, F_GETFL);
  if (flags < 0) return Descriptor(flags);
  // This finds the file even if it was renamed or deleted.
  std::array<char, 32> path{};
  if (std::snprintf(path.data(), path.size(), "/proc/self/fd/%d", fd) < 0) return Descriptor(-1);
  const int access = for_writing ? O_RDWR : flags & O_ACCMODE;
  return Descriptor(
      Uninterrupted([&] { return open(path.data(), access | O_CLOEXEC | O_NOCTTY | O_NONBLOCK); }));
}

}  // namespace nbb::platform
