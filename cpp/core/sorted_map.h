#pragma once

#include <atomic>
#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "core/budget.h"
#include "core/storage.h"

namespace nbb::core {

// Byte keys in byte order, each with one claim on storage. For one thread. Keys and nodes count as
// live bytes and towards maxBytes, and the values do as any storage.
class SortedMap {
 public:
  struct Value {
    Ref storage;
    size_t offset = 0;
    size_t length = 0;
  };

  SortedMap() = default;
  SortedMap(const SortedMap&) = delete;
  SortedMap& operator=(const SortedMap&) = delete;
  ~SortedMap() { Clear(); }

  [[nodiscard]] size_t size() const noexcept { return entries_.size(); }
  // The bytes of the entries and of their values.
  [[nodiscard]] size_t footprint() const noexcept { return footprint_; }

  // Throws ERR_NBB_LIMIT.
  void Set(std::string_view key, Value value);
  [[nodiscard]] const Value* Find(std::string_view key) const noexcept;
  bool Erase(std::string_view key) noexcept;
  void Clear() noexcept;

  // The nearest key after `from`, or with `reverse` before it. With no `from`, the one at that end.
  [[nodiscard]] const std::string* Seek(std::optional<std::string_view> from, bool reverse,
                                        bool inclusive) const noexcept;

 private:
  struct Entry {
    Value value;
    Charge charge;
  };
  struct ByteOrder {
    using is_transparent = void;

    bool operator()(std::string_view left, std::string_view right) const noexcept {
      if (left >= right) return false;
      // Emits nothing, but keeps this a branch. With clang's conditional move, the processor cannot
      // start to fetch the next node until this one's key has come from memory.
      std::atomic_signal_fence(std::memory_order_seq_cst);
      return true;
    }
  };
  using Entries = std::map<std::string, Entry, ByteOrder>;

  static size_t CostOf(std::string_view key) noexcept;
  void Uncount(const Entries::value_type& entry) noexcept;

  Entries entries_;
  size_t footprint_ = 0;
};

}  // namespace nbb::core
