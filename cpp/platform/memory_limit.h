#pragma once

#include <cstddef>

namespace nbb::platform {

// The machine's RAM in bytes, or the limit of this process's container if that is less. SIZE_MAX
// where the system does not say. Each call reads some small files.
size_t MemoryLimit() noexcept;

}  // namespace nbb::platform
