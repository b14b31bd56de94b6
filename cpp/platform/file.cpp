#include "platform/file.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>

namespace nbb::platform {
namespace {

// Some systems refuse a single transfer of 2 GiB or more.
constexpr size_t kMaxTransfer = size_t{1} << 30;

template <typename Byte, typename Call>
Transfer Repeat(int fd, std::span<Byte> bytes, Call call) noexcept {
  Transfer done;
  while (done.count < bytes.size() && done.error == 0) {
    const auto rest = bytes.subspan(done.count);
    const ssize_t count = call(fd, rest.data(), std::min(rest.size(), kMaxTransfer));
    if (count == 0) break;
    if (count > 0) {
      done.count += static_cast<size_t>(count);
    } else if (errno != EINTR) {
      done.error = errno;
    }
  }
  return done;
}

}  // namespace

Transfer ReadFully(int fd, std::span<std::byte> into) noexcept { return Repeat(fd, into, read); }

Transfer WriteFully(int fd, std::span<const std::byte> from) noexcept {
  Transfer done = Repeat(fd, from, write);
  if (done.error == 0 && done.count < from.size()) done.error = EIO;
  return done;
}

}  // namespace nbb::platform
