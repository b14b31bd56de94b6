#include "platform/space.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "platform/descriptor.h"
#include "platform/posix/extensions.h"
#include "platform/posix/system_call.h"

namespace nbb::platform {
namespace {

uint64_t AllocatedBytes(const struct stat& file) noexcept {
  return static_cast<uint64_t>(file.st_blocks) * 512;
}

// Whether the file system cannot have the room. Some would fill the whole disk before they fail.
bool SurelyTooLarge(int fd, uint64_t length) noexcept {
  struct stat file{};
  struct statvfs disk{};
  if (fstat(fd, &file) != 0 || fstatvfs(fd, &disk) != 0 || disk.f_blocks == 0) return false;
  const uint64_t free_blocks = geteuid() == 0 ? disk.f_bfree : disk.f_bavail;
  return length > free_blocks * disk.f_frsize + AllocatedBytes(file);
}

int AllocateOnly([[maybe_unused]] int fd, [[maybe_unused]] FileRange range) noexcept {
#ifdef NBB_HAS_LINUX_CALLS
  return ErrorOf(Uninterrupted([&] {
    return fallocate(fd, FALLOC_FL_KEEP_SIZE, static_cast<off_t>(range.offset),
                     static_cast<off_t>(range.length));
  }));
#else
  return ENOTSUP;
#endif
}

#ifdef NBB_HAS_ADVISORY_INFO

int Extend(int fd, const std::string& /*path*/, FileRange range) noexcept {
  int error = EINTR;
  while (error == EINTR) {
    error = posix_fallocate(fd, static_cast<off_t>(range.offset), static_cast<off_t>(range.length));
  }
  return error;
}

#else

// Zeros at an offset could land on what another writer has just put there. Appended ones cannot,
// but they need a description of our own, and fill no hole.
int Extend(int fd, const std::string& path, FileRange range) noexcept {
  static constexpr std::array<char, size_t{64} << 10> kZeros{};
  if ((fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY) return EBADF;
  const Descriptor appender = Descriptor::ReopenAt(fd, path, O_WRONLY | O_APPEND);
  if (appender.error() != 0) return appender.error();

  struct stat file{};
  if (fstat(fd, &file) != 0) return errno;
  auto size = static_cast<uint64_t>(file.st_size);
  if (range.offset < size && AllocatedBytes(file) < size) return ENOTSUP;
  const uint64_t end = range.offset + range.length;
  if (size < end && SurelyTooLarge(fd, end - size)) return ENOSPC;
  while (size < end) {
    const size_t count = std::min<uint64_t>(end - size, kZeros.size());
    if (Uninterrupted([&] { return write(appender.fd(), kZeros.data(), count); }) < 0) return errno;
    if (fstat(fd, &file) != 0) return errno;
    size = static_cast<uint64_t>(file.st_size);
  }
  return 0;
}

#endif

}  // namespace

int ReserveSpace(int fd, const std::string& path, FileRange range, bool keep_size) noexcept {
  if (range.length == 0) return 0;
  if (SurelyTooLarge(fd, range.length)) return ENOSPC;
  return keep_size ? AllocateOnly(fd, range) : Extend(fd, path, range);
}

}  // namespace nbb::platform
