#ifndef NBB_PIN_HPP_
#define NBB_PIN_HPP_

#include <cstddef>
#include <cstdint>
#include <utility>

#if __cplusplus >= 202002L
#include <span>
#endif

#include "lookup.hpp"

namespace nbb {

// Memory that stays in place until this is destroyed. Use, move and destroy it on any thread.
class Memory {
 public:
  Memory() = default;
  Memory(Memory&& other) noexcept : memory_(std::exchange(other.memory_, nbb_memory{})) {}
  Memory& operator=(Memory&& other) noexcept {
    Memory taken(std::move(other));
    std::swap(memory_, taken.memory_);
    return *this;
  }
  ~Memory() {
    if (memory_.release != nullptr) memory_.release(memory_.owner);
  }

  explicit operator bool() const noexcept { return memory_.release != nullptr; }

  // Not null while this is true, even when the size is 0.
  [[nodiscard]] uint8_t* data() const noexcept { return static_cast<uint8_t*>(memory_.data); }
  [[nodiscard]] size_t size() const noexcept { return memory_.size; }

#if __cplusplus >= 202002L
  // The whole elements that fit; empty when the address is not aligned for T.
  template <typename T = uint8_t>
  [[nodiscard]] std::span<T> span() const noexcept {
    if (reinterpret_cast<uintptr_t>(memory_.data) % alignof(T) != 0) return {};
    return {static_cast<T*>(memory_.data), memory_.size / sizeof(T)};
  }
#endif

 protected:
  nbb_memory memory_{};
};

// Keeps a buffer's memory, whatever happens to its handle.
class Pin : public Memory {
 public:
  // On the JavaScript thread, pins a NativeByteBuffer or the storage behind one of its views. Any
  // other ArrayBuffer or view is referenced instead: it must not be detached or shrunk meanwhile,
  // and it ends with its thread. On failure the Pin is false.
  static Pin From(napi_env env, napi_value handle_or_view) {
    Pin pin;
    detail::Look(env, handle_or_view, &pin.memory_,
                 "nbb::Pin: expected a NativeByteBuffer, an ArrayBuffer or a view", &nbb_core::pin,
                 &nbb_core::pin_ordinary);
    return pin;
  }
};

}  // namespace nbb

#endif  // NBB_PIN_HPP_
