// For the cross build, which has a C++ library of its own inside. The loader would put the system's
// operator new in the place of that library's, which is weak. What the system's throws is another
// std::bad_alloc than the one that this binary catches. So these are strong, and private. If one
// were missing, the linker would take all of the library's, and make these public.

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <new>

namespace {

void* TryAllocate(size_t size, std::align_val_t wanted = {}) noexcept {
  const auto alignment = static_cast<size_t>(wanted);
  size = std::max<size_t>(size, 1);
  if (alignment <= alignof(std::max_align_t)) return std::malloc(size);
  void* data = nullptr;
  return posix_memalign(&data, alignment, size) == 0 ? data : nullptr;
}

void* OrThrow(void* data) { return data != nullptr ? data : throw std::bad_alloc(); }

}  // namespace

using Align = std::align_val_t;
using Quiet = const std::nothrow_t&;

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
void* operator new(size_t size) { return OrThrow(TryAllocate(size)); }
void* operator new[](size_t size) { return OrThrow(TryAllocate(size)); }
void* operator new(size_t size, Align align) { return OrThrow(TryAllocate(size, align)); }
void* operator new[](size_t size, Align align) { return OrThrow(TryAllocate(size, align)); }
void* operator new(size_t size, Quiet) noexcept { return TryAllocate(size); }
void* operator new[](size_t size, Quiet) noexcept { return TryAllocate(size); }

void operator delete(void* data) noexcept { std::free(data); }
void operator delete[](void* data) noexcept { std::free(data); }
void operator delete(void* data, size_t) noexcept { std::free(data); }
void operator delete[](void* data, size_t) noexcept { std::free(data); }
void operator delete(void* data, Align) noexcept { std::free(data); }
void operator delete[](void* data, Align) noexcept { std::free(data); }
void operator delete(void* data, size_t, Align) noexcept { std::free(data); }
void operator delete[](void* data, size_t, Align) noexcept { std::free(data); }
void operator delete(void* data, Quiet) noexcept { std::free(data); }
void operator delete[](void* data, Quiet) noexcept { std::free(data); }
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
