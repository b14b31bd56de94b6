// For the cross build, which has a C++ library of its own inside. The loader would put the system's
// operator new in the place of that library's, which is weak. What the system's throws is another
// std::bad_alloc than the one that this binary catches. So these are strong, and hidden.
//
// They go by their linker names, because <new> has declared the operators visible.

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <new>

namespace {

void* TryAllocate(size_t size, size_t alignment = alignof(std::max_align_t)) noexcept {
  size = std::max<size_t>(size, 1);
  if (alignment <= alignof(std::max_align_t)) return std::malloc(size);
  void* data = nullptr;
  return posix_memalign(&data, alignment, size) == 0 ? data : nullptr;
}

void* OrThrow(void* data) { return data != nullptr ? data : throw std::bad_alloc(); }

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier)
extern "C" {
void* _Znwm(size_t size) { return OrThrow(TryAllocate(size)); }
void* _Znam(size_t size) { return OrThrow(TryAllocate(size)); }
void* _ZnwmSt11align_val_t(size_t size, size_t align) { return OrThrow(TryAllocate(size, align)); }
void* _ZnamSt11align_val_t(size_t size, size_t align) { return OrThrow(TryAllocate(size, align)); }
}
// NOLINTEND(bugprone-reserved-identifier)

#ifdef __APPLE__
// The compiler makes these names visible, whatever their attributes say.
asm(".private_extern __Znwm\n.private_extern __Znam\n"
    ".private_extern __ZnwmSt11align_val_t\n.private_extern __ZnamSt11align_val_t");
#endif
