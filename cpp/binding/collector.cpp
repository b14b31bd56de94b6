#include "binding/collector.h"

#include <algorithm>
#include <chrono>

#include "binding/callbacks.h"
#include "core/budget.h"

namespace nbb::binding {

void Collector::Tally::NextRound() noexcept {
  ++round;
  std::ranges::rotate(bytes, bytes.end() - 1);
  bytes[kOld] += std::exchange(bytes[0], 0);
}

void Collector::Close() noexcept {
  collect_.Reset();
  canary.Reset();
}

bool Collector::has_waiting() const noexcept {
  return std::ranges::max(held_.bytes) + std::ranges::max(lent_.bytes) > 0;
}

Collector::Kind Collector::Due() const noexcept {
  if (!prompting) return Kind::kNone;
  // A finalizer frees memory only a turn or two after its collection, which is too late once
  // maxBytes is reached.
  const size_t room = core::Charge::RoomBesideStorage();
  if (Waiting(kOld) > old_after_major_ && Waiting(kOld) - old_after_major_ > room / 2) {
    return Kind::kMajor;
  }
  // The bytes that were alive at the last prompt are as many as pass in the life of a view.
  const size_t alive =
      in_use_at_prompt_ + held_.bytes[1] + std::min(lent_.bytes[1], longest_lent_ / 5 * 4);
  const size_t round = std::clamp(alive + alive / 4, kShortestRound, kLongestRound);
  const size_t paced = leaves_lent_to_engine() ? held_.bytes[0] : Waiting(0);
  return has_garbage_ || paced >= round || Waiting(0) > room / 4 ? Kind::kMinor : Kind::kNone;
}

void Collector::Prompt(Kind kind) noexcept {
  // A service that is over its limit asks with every request. So after a first burst, major
  // collections get a fifth of the time at most.
  constexpr std::chrono::seconds kBurst{2};
  const Clock::time_point start = Clock::now();
  const bool major = kind == Kind::kMajor && rested_at_ < start + kBurst;
  in_use_at_prompt_ = in_use_.bytes[0];
  for (Tally* tally : {&in_use_, &held_, &lent_}) tally->NextRound();
  has_garbage_ = false;
  old_after_major_ =
      kind == Kind::kMajor ? Waiting(kOld) : std::min(old_after_major_, Waiting(kOld));
  Tell(collect_, major);
  if (major) rested_at_ = std::max(rested_at_, start) + (Clock::now() - start) * 5;
}

}  // namespace nbb::binding
