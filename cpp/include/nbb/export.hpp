#ifndef NBB_EXPORT_HPP_
#define NBB_EXPORT_HPP_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>
#include <vector>

#include "keep_loaded.hpp"
#include "lookup.hpp"
#include "throw.hpp"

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

// Takes over `memory`, which is empty if its owner could not be allocated.
inline napi_value ExportMemory(napi_env env, nbb_memory memory) {
  KeepLoaded();
  std::unique_ptr<Exported> exported(new (std::nothrow) Exported{
      {NBB_ABI_VERSION, sizeof(nbb_export), memory, Exported::Take}, env});
  napi_value value = nullptr;
  if (memory.release == nullptr || !exported || napi_create_object(env, &value) != napi_ok ||
      napi_type_tag_object(env, value, &nbb_export_tag) != napi_ok ||
      napi_wrap(env, value, exported.get(), Exported::Finalize, nullptr, nullptr) != napi_ok) {
    if (memory.release != nullptr) memory.release(memory.owner);
    ThrowCoded(env, "ERR_NBB_LIMIT", "memory", "nbb::Export: cannot allocate the exported value");
    return nullptr;
  }
  exported.release()->Press(1);
  return value;
}

// `owner` is anything movable whose destructor releases the memory.
template <typename Owner>
napi_value ExportOwned(napi_env env, Owner owner, nbb_memory memory) {
  memory.owner = new (std::nothrow) Owner(std::move(owner));
  if (memory.owner != nullptr) {
    memory.release = [](void* pointer) { delete static_cast<Owner*>(pointer); };
  }
  return ExportMemory(env, memory);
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

// JavaScript becomes one more owner. For a part of some object, use shared_ptr's aliasing
// constructor.
template <typename T>
napi_value Export(napi_env env, std::shared_ptr<T> elements, size_t count) {
  using Element = typename std::shared_ptr<T>::element_type;
  static_assert(detail::kIsPlainData<Element>);
  const size_t size = count * sizeof(Element);
  const nbb_memory memory{elements.get(), size, size, 0, nullptr, nullptr};
  return detail::ExportOwned(env, std::move(elements), memory);
}

// The other owners must not resize the vector.
template <typename T, typename A>
napi_value Export(napi_env env, const std::shared_ptr<std::vector<T, A>>& vector) {
  T* const data = vector ? vector->data() : nullptr;
  const size_t count = vector ? vector->size() : 0;
  return Export(env, std::shared_ptr<T>(vector, data), count);
}

// `deleter(data)` runs once.
template <typename Deleter>
napi_value Export(napi_env env, void* data, size_t size, Deleter deleter) {
  return detail::ExportOwned(env, detail::Deleting<Deleter>(data, std::move(deleter)),
                             nbb_memory{data, size, size, 0, nullptr, nullptr});
}

}  // namespace nbb

#endif  // NBB_EXPORT_HPP_
