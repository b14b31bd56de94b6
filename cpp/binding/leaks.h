#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <unordered_map>

#include "core/storage.h"

namespace nbb::binding {

struct Context;

// Something that was collected while it was open.
struct Leak {
  core::Kind kind = core::Kind::kVector;
  size_t length = 0;
  std::string origin;
};

// Counts it, and tells JavaScript.
void Report(Context& context, const Leak& leak);

// The handles inside one container, such as a list's chunks, count as one: while they are open, and
// when they leak. Each such group has a number that is never reused, and 0 stands for none.
class HandleGroups {
 public:
  void Join(uint64_t group);
  void Leave(uint64_t group) noexcept;

  // For a handle that has leaked, before it leaves. Gives the whole leak if that is the last one.
  [[nodiscard]] std::optional<Leak> Gather(uint64_t group, Leak part);

  [[nodiscard]] bool Has(uint64_t group) const noexcept { return groups_.contains(group); }

  // How many things `handles` open handles are to their user.
  [[nodiscard]] size_t Count(size_t handles) const noexcept {
    return handles - members_ + groups_.size();
  }

 private:
  struct Group {
    size_t members = 0;
    std::optional<Leak> leak;
  };

  std::unordered_map<uint64_t, Group> groups_;
  size_t members_ = 0;
};

}  // namespace nbb::binding
