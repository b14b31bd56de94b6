#include "platform/random.h"

#include <unistd.h>

// Where some systems declared getentropy before POSIX gave it a place.
#if __has_include(<sys/random.h>)
#include <sys/random.h>
#endif

namespace nbb::platform {

bool FillRandom(std::span<std::byte> bytes) noexcept {
  return getentropy(bytes.data(), bytes.size()) == 0;
}

}  // namespace nbb::platform
