#pragma once

#include <cstdint>
#include <span>

namespace nbb::platform {

// The first match, or null. `needle` is not empty. It takes linear time and no memory.
const uint8_t* FindBytes(std::span<const uint8_t> haystack,
                         std::span<const uint8_t> needle) noexcept;

}  // namespace nbb::platform
