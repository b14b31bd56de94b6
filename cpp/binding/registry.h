#pragma once

#include <napi.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <unordered_map>
#include <utility>

#include "binding/mailbox.h"
#include "core/error.h"

namespace nbb::binding {

// What every entry of a Registry has.
struct Registered {
  uint64_t id = 0;
  Napi::ObjectReference object;  // weak; empty once it is collected
  std::string origin;            // debug mode: where it was made
};

// The native halves of one thread's objects of one class. JavaScript knows each by an id that is
// never reused. Wrapping the objects instead would cost more than all the rest of a lease, and
// leave memory behind for each closed one until its finalizer had run.
template <typename Entry>
class Registry {
 public:
  // `noun` is for errors.
  Registry(const Mailbox& mailbox, const char* noun) : mailbox_(mailbox), noun_(noun) {}

  // Makes an Entry of `arguments`. `Collected` hears if `object` goes before that is erased.
  template <void (*Collected)(Context&, uint64_t), typename... Arguments>
  Entry& Open(Napi::Value object, Arguments&&... arguments) {
    const uint64_t id = ++last_id_;
    Napi::ObjectReference watched = OnCollected<Collected>(object, mailbox_, id);
    Entry& entry = entries_.try_emplace(id, std::forward<Arguments>(arguments)...).first->second;
    entry.id = id;
    entry.object = std::move(watched);
    return entry;
  }

  [[nodiscard]] Entry* Find(uint64_t id) noexcept {
    const auto found = entries_.find(id);
    return found != entries_.end() ? &found->second : nullptr;
  }

  // Anything can claim an id. Only the object that it was given to has that entry.
  [[nodiscard]] Entry* Find(uint64_t id, Napi::Value claimant) {
    Entry* entry = Find(id);
    if (entry == nullptr) return nullptr;
    const Napi::Object object = entry->object.Value();
    return !object.IsEmpty() && object.StrictEquals(claimant) ? entry : nullptr;
  }

  // Throws ERR_NBB_CLOSED.
  Entry& Get(Napi::Value id) {
    Entry* entry = Find(static_cast<uint64_t>(id.As<Napi::Number>().Int64Value()));
    if (entry == nullptr)
      throw core::Error(core::kClosed, std::string("the ") + noun_ + " is closed");
    return *entry;
  }

  [[nodiscard]] size_t size() const noexcept { return entries_.size(); }

  template <typename Predicate>
  [[nodiscard]] size_t CountIf(Predicate matches) const {
    return static_cast<size_t>(
        std::ranges::count_if(entries_, [&](const auto& entry) { return matches(entry.second); }));
  }

  template <typename Action>
  void ForEach(Action act) {
    for (auto& [id, entry] : entries_) act(entry);
  }

  void Erase(uint64_t id) noexcept { entries_.erase(id); }
  void Clear() noexcept { entries_.clear(); }

 private:
  const Mailbox& mailbox_;
  const char* noun_;
  std::unordered_map<uint64_t, Entry> entries_;
  uint64_t last_id_ = 0;
};

}  // namespace nbb::binding
