#include "platform/file.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>

namespace nbb::platform {
namespace {

// Short enough for a cancellation to be prompt.
constexpr size_t kMaxTransfer = size_t{64} << 20;

template <typename Byte, typename Call>
Transfer Repeat(int fd, std::span<Byte> bytes, const std::atomic<bool>& cancelled,
                Call call) noexcept {
  Transfer done;
  while (done.count < bytes.size() && done.error == 0) {
    if (cancelled) return {done.count, ECANCELED};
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

Transfer ReadFully(int fd, std::span<std::byte> into, const std::atomic<bool>& cancelled) noexcept {
  return Repeat(fd, into, cancelled, read);
}

Transfer WriteFully(int fd, std::span<const std::byte> from,
                    const std::atomic<bool>& cancelled) noexcept {
  Transfer done = Repeat(fd, from, cancelled, write);
  if (done.error == 0 && done.count < from.size()) done.error = EIO;
  return done;
}

}  // namespace nbb::platform
