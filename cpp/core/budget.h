#pragma once

#include <atomic>
#include <cstddef>
#include <utility>

namespace nbb::core {

// The figures behind stats(), for the whole process.
struct Counters {
  std::atomic<size_t> live_buffers;
  std::atomic<size_t> live_bytes;
  std::atomic<size_t> peak_bytes;
  std::atomic<size_t> held_bytes;
  std::atomic<size_t> uncollected_bytes;
  std::atomic<size_t> pooled_bytes;
  std::atomic<size_t> mapped_bytes;
  std::atomic<size_t> allocations;
  std::atomic<size_t> leaked_buffers;
  std::atomic<size_t> tokens;
};

inline constinit Counters counters{};

inline void RaiseTo(std::atomic<size_t>& maximum, size_t value) noexcept {
  size_t seen = maximum;
  while (seen < value && !maximum.compare_exchange_weak(seen, value)) {
  }
}

// A share of maxBytes. It is taken before the memory that it stands for, in one atomic step, so
// racing threads cannot pass the limit together.
class Charge {
 public:
  // Throws ERR_NBB_LIMIT.
  explicit Charge(size_t size);
  Charge(Charge&& other) noexcept : size_(std::exchange(other.size_, 0)) {}
  Charge& operator=(Charge&& other) noexcept {
    std::swap(size_, other.size_);
    return *this;
  }
  ~Charge();

  void LowerTo(size_t size) noexcept;

  // Lowering the limit below what is in use takes nothing away; it refuses new charges.
  static void SetLimit(size_t max_bytes) noexcept;
  static size_t Available() noexcept;
  // The same, if the free blocks of pools count as room.
  static size_t RoomBesideStorage() noexcept;

 private:
  size_t size_;
};

}  // namespace nbb::core
