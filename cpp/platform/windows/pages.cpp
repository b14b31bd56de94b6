#include "platform/pages.h"

#include <malloc.h>

#include <algorithm>
#include <memory>

#include "platform/windows/system_call.h"

namespace nbb::platform {

size_t PageSize() noexcept {
  static const size_t size = [] {
    SYSTEM_INFO system{};
    GetSystemInfo(&system);
    return system.dwPageSize;
  }();
  return size;
}

// A reservation cannot be cut, so the addresses that pad it stay reserved. They take no memory.
std::byte* MapPages(size_t size, size_t alignment) noexcept {
  alignment = std::max(alignment, PageSize());
  size_t space = size + alignment - PageSize();
  void* const reserved = VirtualAlloc(nullptr, space, MEM_RESERVE, PAGE_NOACCESS);
  if (reserved == nullptr) return nullptr;
  void* aligned = reserved;
  std::align(alignment, size, aligned, space);
  void* const data = VirtualAlloc(aligned, size, MEM_COMMIT, PAGE_READWRITE);
  if (data == nullptr) VirtualFree(reserved, 0, MEM_RELEASE);
  return static_cast<std::byte*>(data);
}

// The reservation goes with its last pages.
void UnmapPages(std::byte* data, size_t size) noexcept {
  static constinit SRWLOCK lock = SRWLOCK_INIT;
  MEMORY_BASIC_INFORMATION region{};
  AcquireSRWLockExclusive(&lock);
  VirtualQuery(data, &region, sizeof region);
  auto* const base = static_cast<std::byte*>(region.AllocationBase);
  VirtualFree(data, size, MEM_DECOMMIT);
  VirtualQuery(base, &region, sizeof region);
  const bool starts_empty = region.State == MEM_RESERVE;
  const bool has_more = VirtualQuery(base + region.RegionSize, &region, sizeof region) != 0 &&
                        region.AllocationBase == base;
  if (starts_empty && !has_more) VirtualFree(base, 0, MEM_RELEASE);
  ReleaseSRWLockExclusive(&lock);
}

std::byte* AllocateHeap(size_t size, size_t alignment) noexcept {
  return static_cast<std::byte*>(_aligned_malloc(size, std::max(alignment, sizeof(void*))));
}

void FreeHeap(std::byte* data) noexcept { _aligned_free(data); }

void TrimHeap() noexcept { _heapmin(); }

}  // namespace nbb::platform
