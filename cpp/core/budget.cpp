#include "core/budget.h"

#include <cstdint>
#include <string>

#include "core/error.h"

namespace nbb::core {
namespace {

constinit std::atomic<size_t> limit{SIZE_MAX};
constinit std::atomic<size_t> charged{0};

size_t Headroom(size_t used, size_t max) noexcept { return used < max ? max - used : 0; }

std::string DescribeUse(size_t used, size_t max) {
  std::string text = FormatBytes(used) + " of the " + FormatBytes(max) + " maxBytes is in use";
  const size_t waiting = counters.uncollected_bytes;
  text += "; " + FormatBytes(Headroom(waiting, counters.live_bytes + counters.held_bytes)) +
          " is live, and " + FormatBytes(waiting) + " is held or waiting for the collector";
  if (const size_t pooled = counters.pooled_bytes; pooled > 0) {
    text += "; " + FormatBytes(pooled) + " is free pool blocks";
  }
  return text;
}

}  // namespace

Charge::Charge(size_t size) : size_(size) {
  const size_t max = limit;
  size_t used = charged;
  do {
    if (size > Headroom(used, max)) {
      throw Error::CannotAllocate(size, DescribeUse(used, max), size > max ? 0 : used + size - max);
    }
  } while (!charged.compare_exchange_weak(used, used + size));
}

Charge::~Charge() {
  if (size_ > 0) charged -= size_;
}

void Charge::LowerTo(size_t size) noexcept { charged -= std::exchange(size_, size) - size; }

void Charge::SetLimit(size_t max_bytes) noexcept { limit = max_bytes; }

size_t Charge::Available() noexcept { return Headroom(charged, limit); }

size_t Charge::RoomBesideStorage() noexcept {
  return Headroom(counters.live_bytes + counters.held_bytes, limit);
}

}  // namespace nbb::core
