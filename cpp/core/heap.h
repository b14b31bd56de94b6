#pragma once

#include <cstddef>

#include "core/storage.h"

// Storage from the heap. Each function returns the first owner, with no byte exposed yet, or
// throws ERR_NBB_LIMIT.
namespace nbb::core {

// A std::vector that has reserved `capacity`. It never reallocates: to outgrow it is to move to
// other storage, so that views and I/O can keep the old one.
Ref MakeVector(size_t capacity);

// A unique_ptr array.
Ref MakeArray(size_t size, size_t alignment);

// The capacity to move to from `capacity` when `needed` bytes must fit: double, so that appending
// takes linear time, but no more than maxBytes leaves room for.
size_t GrownCapacity(size_t capacity, size_t needed) noexcept;

}  // namespace nbb::core
