#include "platform/random.h"

#include "platform/windows/system_call.h"

// This needs the types of <windows.h>.
#include <bcrypt.h>

namespace nbb::platform {

bool FillRandom(std::span<std::byte> bytes) noexcept {
  return BCryptGenRandom(nullptr, reinterpret_cast<UCHAR*>(bytes.data()), Low(bytes.size()),
                         BCRYPT_USE_SYSTEM_PREFERRED_RNG) >= 0;
}

}  // namespace nbb::platform
