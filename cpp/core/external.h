#pragma once

#include <native_byte_buffer_memory.h>

#include <functional>

#include "core/storage.h"

namespace nbb::core {

// Storage over another addon's memory. `take` hands that memory over, and is called only once
// nothing can fail any more. Throws ERR_NBB_LIMIT.
Ref MakeExternal(size_t capacity, const std::function<nbb_memory()>& take);

}  // namespace nbb::core
