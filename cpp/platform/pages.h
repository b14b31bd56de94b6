#pragma once

#include <cstddef>

namespace nbb::platform {

inline constexpr size_t kHugePageSize = size_t{2} << 20;

size_t PageSize() noexcept;

// The machine's RAM in bytes, or SIZE_MAX where the system does not say.
size_t PhysicalMemory() noexcept;

// Zeroed, untouched pages, or null. `size` is a multiple of the page size.
std::byte* MapPages(size_t size, size_t alignment) noexcept;
void UnmapPages(std::byte* data, size_t size) noexcept;

// Uninitialized memory from the C heap, or null.
std::byte* AllocateHeap(size_t size, size_t alignment) noexcept;
void FreeHeap(std::byte* data) noexcept;

// Asks the C heap to give its free pages back to the system.
void TrimHeap() noexcept;

}  // namespace nbb::platform
