#include "core/storage.h"

#include <mutex>

#include "core/budget.h"

namespace nbb::core {

Storage::~Storage() {
  if (uncollected_ > 0) counters.uncollected_bytes -= uncollected_;
}

void Storage::Watch(Witness witness) {
  // Owners on several threads may close at once. Readers need no lock: they come after every owner.
  static constinit std::mutex mutex;
  const std::lock_guard lock(mutex);
  witness_ = std::move(witness);
}

void Storage::LowerCapacity(size_t capacity) noexcept {
  counters.live_bytes -= std::exchange(capacity_, capacity) - capacity;
}

bool Storage::TryAddOwner() noexcept {
  uint64_t seen = counts_;
  while (seen % kClaim > 0 && !counts_.compare_exchange_weak(seen, seen + kClaim + kOwner)) {
  }
  return seen % kClaim > 0;
}

void Storage::Drop(Claim claim) noexcept {
  if (claim != Claim::kAway) {
    DropHere(claim);
  } else if (Home* pool = home(); pool->is_here()) {
    pool->CountAway(-1);
    DropHere(Claim::kOwner);
  } else {
    // In this order, so that the pool's thread never sees the lease neither away nor returned.
    const std::shared_ptr<Home> kept = pool->Keep();
    DropHere(Claim::kOwner);
    kept->CountAway(-1);
  }
}

void Storage::DropHere(Claim claim) noexcept {
  const uint64_t left = counts_ -= kClaim + (claim == Claim::kOwner ? kOwner : 0);
  if (claim == Claim::kOwner) {
    if (left % kClaim > 0) return;
    // With no other claim the stages are skipped, so a pool gets its place and its block together.
    if (keepers_ > 1 || holds_ > 1) {
      counters.uncollected_bytes += uncollected_ = footprint();
      if (receipt) receipt->TellUnowned();
      OnUnowned();
    }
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
  Ref owner(storage_, Claim::kOwner);
  return claim_ == Claim::kAway ? std::move(owner).SendAway() : std::move(owner);
}

Ref Ref::SendAway() && noexcept {
  if (claim_ == Claim::kOwner && storage_->kind() == Kind::kPool) {
    if (Home* home = storage_->home()) {
      home->CountAway(1);
      claim_ = Claim::kAway;
    }
  }
  return std::move(*this);
}

Ref Ref::Arrive() && noexcept {
  if (claim_ == Claim::kAway && storage_->home()->is_here()) {
    claim_ = Claim::kOwner;
    storage_->home()->CountAway(-1);
  }
  return std::move(*this);
}

Ref Ref::Keep() const noexcept {
  ++storage_->keepers_;
  storage_->counts_ += Storage::kClaim;
  return {storage_, Claim::kKeeper};
}

Ref Ref::Hold(size_t end) const noexcept {
  RaiseTo(storage_->held_end_, end);
  ++storage_->holds_;
  storage_->counts_ += Storage::kClaim;
  return {storage_, Claim::kHold};
}

}  // namespace nbb::core
