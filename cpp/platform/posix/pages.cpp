#include "platform/pages.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <memory>

#include "platform/posix/extensions.h"

#ifdef NBB_HAS_GLIBC
#include <malloc.h>
#endif

namespace nbb::platform {

size_t PageSize() noexcept {
  static const auto size = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  return size;
}

std::byte* MapPages(size_t size, size_t alignment) noexcept {
  // Huge pages fault in many times faster, but only back a range that is aligned to them.
  const bool huge = size >= kHugePageSize;
  alignment = std::max(alignment, huge ? kHugePageSize : PageSize());

  const size_t padded = size + alignment - PageSize();
  void* mapping = mmap(nullptr, padded, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping == MAP_FAILED) return nullptr;

  void* aligned = mapping;
  size_t space = padded;
  auto* data = static_cast<std::byte*>(std::align(alignment, size, aligned, space));
  if (space < padded) munmap(mapping, padded - space);
  if (space > size) munmap(data + size, space - size);

#ifdef NBB_HAS_LINUX_CALLS
  if (huge) madvise(data, size, MADV_HUGEPAGE);
  // A fork would count them as the child's memory, and make each fault again at its next write.
  madvise(data, size, MADV_DONTFORK);
#endif
  return data;
}

void UnmapPages(std::byte* data, size_t size) noexcept { munmap(data, size); }

std::byte* AllocateHeap(size_t size, size_t alignment) noexcept {
  void* data = nullptr;
  if (posix_memalign(&data, std::max(alignment, sizeof(void*)), size) != 0) return nullptr;
  return static_cast<std::byte*>(data);
}

void FreeHeap(std::byte* data) noexcept { std::free(data); }

void TrimHeap() noexcept {
#ifdef NBB_HAS_GLIBC
  malloc_trim(0);
#endif
}

}  // namespace nbb::platform
