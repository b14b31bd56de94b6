#pragma once

#include <cstddef>
#include <span>

namespace nbb::platform {

// Fills at most 256 bytes from the system's secure generator. False when it has none.
bool FillRandom(std::span<std::byte> bytes) noexcept;

}  // namespace nbb::platform
