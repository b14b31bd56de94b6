#include "core/poison.h"

#include <algorithm>
#include <utility>

namespace nbb::core {

void Poison::Apply(std::span<std::byte> memory, Witness witness) noexcept {
  std::ranges::fill(memory, kPattern);
  memory_ = memory;
  witness_ = std::move(witness);
}

void Poison::Inspect() noexcept {
  const Witness witness = std::move(witness_);
  const auto changed = std::ranges::find_if(memory_, [](std::byte b) { return b != kPattern; });
  if (changed != memory_.end()) (*witness)(static_cast<size_t>(changed - memory_.begin()));
}

}  // namespace nbb::core
