#include "platform/random.h"

#include <sys/random.h>
#include <unistd.h>

namespace nbb::platform {

bool FillRandom(std::span<std::byte> bytes) noexcept {
  return getentropy(bytes.data(), bytes.size()) == 0;
}

}  // namespace nbb::platform
