#pragma once

#include <array>
#include <cstddef>
#include <new>

namespace nbb::core {

// The one T of the process. It is never destroyed, since other threads may still use it while the
// process exits, and it takes nothing from the heap, since its first user may be unable to fail.
template <typename T>
T& Lasting() noexcept {
  alignas(T) static std::array<std::byte, sizeof(T)> place;
  static T* const instance = new (place.data()) T;
  return *instance;
}

}  // namespace nbb::core
