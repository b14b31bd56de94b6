#include "core/sorted_map.h"

#include <iterator>
#include <utility>

#include "core/block_storage.h"

namespace nbb::core {

// A tree node, and the record behind the value. Without these, a map of small entries could take
// many times maxBytes.
size_t SortedMap::CostOf(std::string_view key) noexcept {
  return key.size() + sizeof(Entries::value_type) + 4 * sizeof(void*) + sizeof(BlockStorage);
}

void SortedMap::Set(std::string_view key, Value value) {
  const size_t length = value.length;
  const auto place = entries_.lower_bound(key);
  if (place != entries_.end() && place->first == key) {
    footprint_ -= place->second.value.length;
    place->second.value = std::move(value);
  } else {
    const size_t cost = CostOf(key);
    Charge charge(cost);
    entries_.emplace_hint(place, key, Entry{std::move(value), std::move(charge)});
    RaiseTo(counters.peak_bytes, counters.live_bytes += cost);
    footprint_ += cost;
  }
  footprint_ += length;
}

const SortedMap::Value* SortedMap::Find(std::string_view key) const noexcept {
  const auto found = entries_.find(key);
  return found != entries_.end() ? &found->second.value : nullptr;
}

void SortedMap::Uncount(const Entries::value_type& entry) noexcept {
  counters.live_bytes -= CostOf(entry.first);
  footprint_ -= CostOf(entry.first) + entry.second.value.length;
}

bool SortedMap::Erase(std::string_view key) noexcept {
  const auto found = entries_.find(key);
  if (found == entries_.end()) return false;
  Uncount(*found);
  entries_.erase(found);
  return true;
}

void SortedMap::Clear() noexcept {
  for (const auto& entry : entries_) Uncount(entry);
  entries_.clear();
}

const std::string* SortedMap::Seek(std::optional<std::string_view> from, bool reverse,
                                   bool inclusive) const noexcept {
  auto place = reverse ? entries_.end() : entries_.begin();
  if (from)
    place = inclusive != reverse ? entries_.lower_bound(*from) : entries_.upper_bound(*from);
  if (place == (reverse ? entries_.begin() : entries_.end())) return nullptr;
  return &(reverse ? std::prev(place) : place)->first;
}

}  // namespace nbb::core
