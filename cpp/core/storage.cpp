#include "core/storage.h"

#include <mutex>

#include "core/budget.h"

namespace nbb::core {

void Storage::Watch(Witness witness) {
  // Owners on several threads may close at once. Readers need no lock: they come after every owner.
  static constinit std::mutex mutex;
  const std::lock_guard lock(mutex);
  witness_ = std::move(witness);
}

bool Storage::TryAddOwner() noexcept {
  size_t seen = owners_;
  while (seen > 0 && !owners_.compare_exchange_weak(seen, seen + 1)) {
  }
  return seen > 0;
}

void Storage::Drop(Claim claim) noexcept {
  if (claim != Claim::kAway) return DropHere(claim);
  // In this order, so that a waiter never sees the lease neither away nor returned.
  const std::shared_ptr<Home> pool = home();
  DropHere(Claim::kOwner);
  pool->Return();
}

void Storage::DropHere(Claim claim) noexcept {
  --claims_;
  if (claim == Claim::kOwner) {
    if (--owners_ > 0) return;
    // With no other claim the stages are skipped, so a pool gets its place and its block together.
    if (keepers_ > 1 || holds_ > 1) OnUnowned();
  }
  if (claim != Claim::kHold) {
    if (--keepers_ > 0) return;
    --counters.live_buffers;
    counters.live_bytes -= footprint();
    if (holds_ == 1) {
      delete this;
      return;
    }
    counters.held_bytes += footprint();
    if (witness_) poison_.Apply(Poisonable(), witness_);
    OnHeld();
  }
  if (--holds_ > 0) return;
  counters.held_bytes -= footprint();
  poison_.Check();
  delete this;
}

Ref::Ref(std::unique_ptr<Storage> storage) noexcept : storage_(storage.release()) {
  ++counters.allocations;
  ++counters.live_buffers;
  RaiseTo(counters.peak_bytes, counters.live_bytes += storage_->footprint());
}

Ref Ref::Share() const noexcept {
  if (!storage_->TryAddOwner()) return Keep();
  ++storage_->claims_;
  Ref owner(storage_, Claim::kOwner);
  return claim_ == Claim::kAway ? std::move(owner).SendAway() : std::move(owner);
}

Ref Ref::SendAway() && noexcept {
  if (claim_ == Claim::kOwner && storage_->kind() == Kind::kPool) {
    if (const std::shared_ptr<Home> home = storage_->home()) {
      home->Leave();
      claim_ = Claim::kAway;
    }
  }
  return std::move(*this);
}

Ref Ref::Arrive() && noexcept {
  if (claim_ == Claim::kAway && storage_->home()->is_here()) {
    claim_ = Claim::kOwner;
    storage_->home()->Return();
  }
  return std::move(*this);
}

Ref Ref::Keep() const noexcept {
  ++storage_->keepers_;
  ++storage_->claims_;
  return {storage_, Claim::kKeeper};
}

Ref Ref::Hold(size_t end) const noexcept {
  RaiseTo(storage_->held_end_, end);
  ++storage_->holds_;
  ++storage_->claims_;
  return {storage_, Claim::kHold};
}

}  // namespace nbb::core
