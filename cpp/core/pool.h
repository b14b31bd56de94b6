#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "core/block.h"
#include "core/budget.h"
#include "core/storage.h"

namespace nbb::core {

// Equal blocks, safe to lease and return on any thread. A block is on the free list or in exactly
// one lease. The list lives outside the blocks, so a stray write into released memory cannot
// corrupt it. A lease keeps its pool alive.
class BlockPool : public Home, public std::enable_shared_from_this<BlockPool> {
 public:
  static constexpr size_t kAlignment = 64;

  struct Options {
    size_t block_size = 0;
    size_t max_blocks = SIZE_MAX;
    size_t preallocate = 0;
    size_t grow_by = 1;
    bool zero = true;  // for those who expose a lease to heed
    bool hold = true;
    // Called on any thread while somebody waits, when a place comes free or `awaits_others` may
    // have changed. Must not throw.
    std::function<void()> wake;
  };

  struct Stats {
    size_t in_use = 0;
    size_t free = 0;
    size_t held = 0;
    size_t peak_in_use = 0;
  };

  // Only the first in line may take a place that somebody is waiting for.
  enum class Turn : uint8_t { kNewcomer, kFirstInLine };

  // The pool closes when the last copy of the result goes. Throws ERR_NBB_LIMIT.
  static std::shared_ptr<BlockPool> Open(Options options);

  // Frees that many bytes of any pools' free blocks, as far as their `preallocate` allows. Returns
  // whether it freed any.
  static bool GiveWay(size_t bytes) noexcept;

  // For Open.
  explicit BlockPool(Options options);
  ~BlockPool() override { Trim(); }

  // The first owner of a lease, with no byte exposed yet; empty when maxBlocks leaves no place.
  // Throws ERR_NBB_CLOSED or ERR_NBB_LIMIT.
  Ref TryAcquire(Turn turn);

  // Says how many are in line. The line itself is the caller's.
  void SetWaiting(size_t waiting) noexcept;

  // For the thread that opened the pool: whether somebody waits, and a place may come free, or just
  // did, by another thread's doing.
  [[nodiscard]] bool awaits_others() const noexcept;

  [[nodiscard]] const Options& options() const noexcept { return options_; }
  [[nodiscard]] Stats stats() const noexcept;
  // The bytes of every block that the pool has, leased or not.
  [[nodiscard]] size_t footprint() const noexcept { return blocks_ * options_.block_size; }

  // Gives the free blocks back to the system.
  void Trim() noexcept;
  // The same, now and whenever a lease ends.
  void Close() noexcept;

 private:
  class Lease;

  struct FreeBlock {
    Charge charge;
    Block block;
  };

  void CountAway(ptrdiff_t change) noexcept override;
  std::shared_ptr<Home> Keep() noexcept override { return weak_from_this().lock(); }

  void Grow(size_t required, size_t wanted);
  void UnlockAndWake(std::unique_lock<std::mutex>& lock) noexcept;

  const Options options_;
  mutable std::mutex mutex_;
  std::vector<FreeBlock> free_;    // has room for every block, so that a return cannot fail
  std::atomic<size_t> blocks_{0};  // also read without the lock
  size_t in_use_ = 0;
  size_t held_ = 0;
  size_t peak_in_use_ = 0;
  std::atomic<size_t> waiting_{0};  // also read without the lock
  // Their sum is the owners that are away. The pool's own thread, which pins most, needs no atomic.
  ptrdiff_t away_by_home_ = 0;
  std::atomic<ptrdiff_t> away_by_others_{0};
  bool closed_ = false;
};

}  // namespace nbb::core
