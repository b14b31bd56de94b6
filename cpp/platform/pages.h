#pragma once

#include <cstddef>

namespace nbb::platform {

inline constexpr size_t kHugePageSize = size_t{2} << 20;

size_t PageSize() noexcept;

inline size_t WholePages(size_t size) noexcept {
  return (size + PageSize() - 1) / PageSize() * PageSize();
}

// Zeroed, untouched pages, or null. `size` is a multiple of the page size. A child process does not
// inherit them, where the system can see to that.
std::byte* MapPages(size_t size, size_t alignment) noexcept;
// Any run of the pages of one mapping.
void UnmapPages(std::byte* data, size_t size) noexcept;

// Uninitialized memory from the C heap, or null.
std::byte* AllocateHeap(size_t size, size_t alignment) noexcept;
void FreeHeap(std::byte* data) noexcept;

// Asks the C heap to give its free pages back to the system.
void TrimHeap() noexcept;

}  // namespace nbb::platform
