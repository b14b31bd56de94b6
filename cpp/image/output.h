#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace nbb::image {

// Large sizes come straight from the system. Once malloc has freed one, it keeps twice as much for
// each of libuv's threads. Throws std::bad_alloc.
void* AllocateOutput(size_t size);
void FreeOutput(void* data, size_t size) noexcept;

// Lets a vector grow without clearing, and so touching, bytes that a codec may never reach.
template <typename T>
struct Uninitialized {
  using value_type = T;
  Uninitialized() = default;
  template <typename U>
  explicit Uninitialized(const Uninitialized<U>& /*other*/) noexcept {}
  T* allocate(size_t count) { return static_cast<T*>(AllocateOutput(count * sizeof(T))); }
  void deallocate(T* data, size_t count) noexcept { FreeOutput(data, count * sizeof(T)); }
  void construct(T* /*element*/) noexcept {}
  bool operator==(const Uninitialized&) const = default;
};

using Output = std::vector<uint8_t, Uninitialized<uint8_t>>;

}  // namespace nbb::image
