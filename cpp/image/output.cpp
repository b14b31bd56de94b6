#include "output.h"

#include <sys/mman.h>

#include <new>

namespace nbb::image {
namespace {

// Above the working memory of a strip, which is best reused.
constexpr size_t kMapFrom = size_t{5} << 18;

}  // namespace

void* AllocateOutput(size_t size) {
  if (size < kMapFrom) return ::operator new(size);
  void* const data =
      mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (data == MAP_FAILED) throw std::bad_alloc();
  return data;
}

void FreeOutput(void* data, size_t size) noexcept {
  if (size < kMapFrom) {
    ::operator delete(data);
  } else {
    munmap(data, size);
  }
}

}  // namespace nbb::image
