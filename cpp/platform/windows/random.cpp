#include "platform/random.h"

#include "platform/windows/system_call.h"

namespace nbb::platform {

// The system's generator, through libuv, which saves loading a library for it.
bool FillRandom(std::span<std::byte> bytes) noexcept {
  return uv_random(nullptr, nullptr, bytes.data(), bytes.size(), 0, nullptr) == 0;
}

}  // namespace nbb::platform
