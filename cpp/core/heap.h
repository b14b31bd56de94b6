#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "core/storage.h"

// Storage from the heap. Each function returns the first owner, with no byte exposed yet, or
// throws ERR_NBB_LIMIT.
namespace nbb::core {

// A std::vector that has reserved `capacity`. It never reallocates: to outgrow it is to move to
// other storage, so that views and I/O can keep the old one.
Ref MakeVector(size_t capacity);

// A unique_ptr array.
Ref MakeArray(size_t size, size_t alignment);

// An array from the blocks of a MemoryBudget, which hears of it by `number`. `room` is how much
// that budget may go on keeping warm.
Ref MakeCounted(const std::shared_ptr<Account>& account, int64_t number, size_t size, size_t room);

// Gives such an array another size, and keeps its first `length` bytes. `array` is its only claim.
// It grows within its new size and `room`: where the old bytes do not fit too, they go as they are
// copied.
void Refit(Ref& array, size_t length, size_t size, size_t room);

// A ring's slot: an array that is aligned, and named, as a pool's block.
Ref MakeFrame(size_t size);

// Throws ERR_NBB_LIMIT for more blocks than the machine or the container has memory. The system
// would promise any number of them, and kill the process later.
void CheckFitsInMemory(size_t count, size_t size);

// The capacity to move to from `capacity` when `needed` bytes must fit: double, so that appending
// takes linear time, but no more than maxBytes leaves room for.
size_t GrownCapacity(size_t capacity, size_t needed) noexcept;

}  // namespace nbb::core
