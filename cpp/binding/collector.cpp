#include "binding/collector.h"

#include <uv.h>

#include <algorithm>
#include <atomic>

#include "binding/call.h"

namespace nbb::binding {
namespace {

// Below this, prompts take at most a twentieth of the time. Above it, the fresh pages that a wait
// would need cost more than a collection.
constexpr size_t kWorthAnyCost = size_t{12} << 20;
constexpr uint64_t kRestPerCost = 19;
// V8 may count two rounds' views at once, and 64 MiB more would start a major collection.
constexpr size_t kMostToCollect = size_t{24} << 20;

enum class Flag : uint8_t { kFree, kClaimed, kOrphaned };
constinit std::atomic<Flag> gc_flag{Flag::kFree};

bool ClaimFlagIf(Flag expected) noexcept {
  return gc_flag == expected && gc_flag.compare_exchange_strong(expected, Flag::kClaimed);
}

std::array<napi_value, 0> NoArguments(Napi::Env /*env*/) { return {}; }

}  // namespace

void Collector::Close() noexcept {
  if (std::exchange(has_flag_, false)) gc_flag = Flag::kOrphaned;
  collect_.Reset();
  restore_flag_.Reset();
  sample_.Reset();
}

bool Collector::ClaimFlag() noexcept {
  has_flag_ = has_flag_ || ClaimFlagIf(Flag::kFree);
  return has_flag_;
}

void Collector::ReleaseFlag() noexcept {
  if (std::exchange(has_flag_, false)) gc_flag = Flag::kFree;
}

void Collector::RestoreOrphanedFlag() noexcept {
  if (restore_flag_.IsEmpty() || !ClaimFlagIf(Flag::kOrphaned)) return;
  has_flag_ = true;
  CallBetweenCallbacks(restore_flag_, NoArguments);
}

void Collector::Sample(Napi::Value object) noexcept {
  napi_ref weak = nullptr;
  if (sample_.IsEmpty() && waiting_[0] >= due_ / 2 &&
      napi_create_reference(object.Env(), object, 0, &weak) == napi_ok) {
    sample_ = Napi::ObjectReference(object.Env(), weak);
  }
}

bool Collector::PromptIfDue() noexcept {
  if (waiting_[0] < due_ || collect_.IsEmpty()) return false;
  const uint64_t start = uv_hrtime();
  if (waiting_[0] < kWorthAnyCost && start < rested_at_) return false;

  ++round_;
  std::ranges::rotate(waiting_, waiting_.end() - 1);
  waiting_[0] = 0;
  CallBetweenCallbacks(collect_, NoArguments);
  const uint64_t end = uv_hrtime();
  rested_at_ = end + (end - start) * kRestPerCost;

  // Two collections in a buffer's life make it old, so rounds should be longer than lives.
  const bool outlived = !sample_.IsEmpty() && !IsGone(sample_);
  due_ = std::clamp(outlived ? due_ + due_ / 4 : due_ - due_ / 16, kLeastToCollect, kMostToCollect);
  sample_.Reset();
  return true;
}

}  // namespace nbb::binding
