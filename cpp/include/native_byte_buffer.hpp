// Header-only C++17 over the C ABI of native-byte-buffer. There is nothing to link.
//
// As in Node-API, a call that fails leaves a JavaScript exception pending and throws no C++ one.
#ifndef NATIVE_BYTE_BUFFER_HPP_
#define NATIVE_BYTE_BUFFER_HPP_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>
#include <vector>

#if __cplusplus >= 202002L
#include <span>
#endif

#include "native_byte_buffer.h"

namespace nbb {
namespace detail {

// The nbb_export behind a value that Export made. Until it is taken, its memory presses on the
// garbage collector, which then frees it.
struct Exported {
  nbb_export abi;
  napi_env env;

  void Press(int64_t sign) const {
    int64_t total = 0;
    napi_adjust_external_memory(env, sign * static_cast<int64_t>(abi.memory.capacity), &total);
  }

  static nbb_memory Take(nbb_export* abi) {
    reinterpret_cast<Exported*>(abi)->Press(-1);
    return std::exchange(abi->memory, nbb_memory{});
  }

  static void Finalize(napi_env /*env*/, void* data, void* /*hint*/) {
    const std::unique_ptr<Exported> self(static_cast<Exported*>(data));
    if (self->abi.memory.release == nullptr) return;
    const nbb_memory memory = Take(&self->abi);
    memory.release(memory.owner);
  }
};

inline napi_value Throw(napi_env env, const char* code, const char* message) {
  bool pending = false;
  napi_is_exception_pending(env, &pending);
  if (!pending) napi_throw_error(env, code, message);
  return nullptr;
}

inline napi_value ExportFailed(napi_env env) {
  return Throw(env, "ERR_NBB_LIMIT", "nbb::Export: cannot allocate the exported value");
}

// `owner` is anything movable whose destructor releases the memory.
template <typename Owner>
napi_value ExportOwned(napi_env env, Owner owner, nbb_memory memory) {
  std::unique_ptr<Owner> kept(new (std::nothrow) Owner(std::move(owner)));
  std::unique_ptr<Exported> exported(new (std::nothrow) Exported{
      {NBB_ABI_VERSION, sizeof(nbb_export), nbb_memory{}, Exported::Take}, env});
  napi_value value = nullptr;
  if (!kept || !exported || napi_create_object(env, &value) != napi_ok ||
      napi_type_tag_object(env, value, &nbb_export_tag) != napi_ok ||
      napi_wrap(env, value, exported.get(), Exported::Finalize, nullptr, nullptr) != napi_ok) {
    return ExportFailed(env);
  }
  memory.owner = kept.release();
  memory.release = [](void* pointer) { delete static_cast<Owner*>(pointer); };
  exported->abi.memory = memory;
  exported.release()->Press(1);
  return value;
}

// Runs the deleter exactly once, for a null pointer too, which a unique_ptr would not.
template <typename Deleter>
class Deleting {
 public:
  Deleting(void* data, Deleter deleter) : data_(data), deleter_(std::move(deleter)) {}
  Deleting(Deleting&& other) noexcept
      : data_(other.data_),
        deleter_(std::move(other.deleter_)),
        armed_(std::exchange(other.armed_, false)) {}
  ~Deleting() {
    if (armed_) deleter_(data_);
  }

 private:
  void* data_;
  Deleter deleter_;
  bool armed_ = true;
};

template <typename T>
inline constexpr bool kIsPlainData = std::is_trivially_copyable_v<T> && !std::is_const_v<T>;

}  // namespace detail

// Export hands memory to JavaScript at the same address: pass the result to
// NativeByteBuffer.adopt(). It consumes its argument even when it fails and returns null, and a
// value that nobody adopts frees itself. The memory may be released on any thread.

template <typename T, typename A>
napi_value Export(napi_env env, std::vector<T, A>&& vector) {
  static_assert(detail::kIsPlainData<T> && !std::is_same_v<T, bool>);
  const nbb_memory memory{vector.data(),
                          vector.size() * sizeof(T),
                          vector.capacity() * sizeof(T),
                          NBB_MEMORY_EXCLUSIVE,
                          nullptr,
                          nullptr};
  return detail::ExportOwned(env, std::move(vector), memory);
}

template <typename T, typename D>
napi_value Export(napi_env env, std::unique_ptr<T[], D> array, size_t count) {
  static_assert(detail::kIsPlainData<T>);
  const size_t size = count * sizeof(T);
  const uint64_t flags = std::is_same_v<D, std::default_delete<T[]>> ? NBB_MEMORY_EXCLUSIVE : 0;
  const nbb_memory memory{array.get(), size, size, flags, nullptr, nullptr};
  return detail::ExportOwned(env, std::move(array), memory);
}

// `deleter(data)` runs once.
template <typename Deleter>
napi_value Export(napi_env env, void* data, size_t size, Deleter deleter) {
  return detail::ExportOwned(env, detail::Deleting<Deleter>(data, std::move(deleter)),
                             nbb_memory{data, size, size, 0, nullptr, nullptr});
}

// Keeps a buffer's memory alive and in place, whatever happens to its handle. Make it on the
// JavaScript thread; use, move and destroy it on any.
class Pin {
 public:
  Pin() = default;
  Pin(Pin&& other) noexcept : memory_(std::exchange(other.memory_, nbb_memory{})) {}
  Pin& operator=(Pin&& other) noexcept {
    const Pin previous(std::move(*this));
    memory_ = std::exchange(other.memory_, nbb_memory{});
    return *this;
  }
  ~Pin() {
    if (memory_.release != nullptr) memory_.release(memory_.owner);
  }

  // Pins a NativeByteBuffer, or the storage behind one of its views. Any other ArrayBuffer or view
  // is referenced instead: it must not be detached or shrunk meanwhile, and it ends with its
  // thread. On failure the Pin is false.
  static Pin From(napi_env env, napi_value handle_or_view) {
    napi_value global = nullptr;
    napi_value cores = nullptr;
    bool loaded = false;
    uint32_t count = 0;
    if (napi_get_global(env, &global) != napi_ok ||
        napi_get_named_property(env, global, NBB_CORES_KEY, &cores) != napi_ok ||
        napi_is_array(env, cores, &loaded) != napi_ok || !loaded ||
        napi_get_array_length(env, cores, &count) != napi_ok) {
      detail::Throw(env, "ERR_NBB_UNSUPPORTED",
                    "nbb::Pin: require('native-byte-buffer') on this thread first");
      return {};
    }

    // Every copy of the package may claim the value before any treats it as ordinary memory.
    bool compatible = false;
    for (const bool or_ordinary : {false, true}) {
      for (uint32_t i = 0; i < count; ++i) {
        const nbb_core* core = CoreAt(env, cores, i);
        if (core == nullptr) continue;
        compatible = true;
        Pin pin;
        if (core->pin(core->context, env, handle_or_view, or_ordinary, &pin.memory_) !=
            NBB_PIN_NOT_MINE) {
          return pin;
        }
      }
    }
    if (compatible) {
      napi_throw_type_error(env, "ERR_INVALID_ARG_TYPE",
                            "nbb::Pin: expected a NativeByteBuffer, an ArrayBuffer or a view");
    } else {
      detail::Throw(env, "ERR_NBB_UNSUPPORTED",
                    "nbb::Pin: this addon was built for another ABI version of "
                    "native-byte-buffer; rebuild it");
    }
    return {};
  }

  explicit operator bool() const noexcept { return memory_.release != nullptr; }

  // Not null while the Pin is true, even when the size is 0.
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

 private:
  static const nbb_core* CoreAt(napi_env env, napi_value cores, uint32_t index) {
    napi_value element = nullptr;
    if (napi_get_element(env, cores, index, &element) != napi_ok) return nullptr;
    const auto* core = static_cast<const nbb_core*>(nbb_unwrap(env, element, &nbb_core_tag));
    return core != nullptr && core->abi_version == NBB_ABI_VERSION ? core : nullptr;
  }

  nbb_memory memory_{};
};

}  // namespace nbb

#endif  // NATIVE_BYTE_BUFFER_HPP_
