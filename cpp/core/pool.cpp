#include "core/pool.h"

#include <algorithm>
#include <unordered_set>
#include <utility>

#include "core/block_storage.h"
#include "core/error.h"
#include "core/heap.h"
#include "core/lasting.h"
#include "core/warm_cache.h"
#include "platform/memory_limit.h"
#include "platform/pages.h"

namespace nbb::core {
namespace {

// Its lock comes before any pool's.
struct OpenPools {
  std::mutex mutex;
  std::unordered_set<BlockPool*> all;
};

}  // namespace

// A lease has a place among maxBlocks while it has an owner, and its block until it is released.
class BlockPool::Lease final : public BlockStorage {
 public:
  Lease(std::shared_ptr<BlockPool> pool, FreeBlock& source) noexcept
      : BlockStorage(Kind::kPool, pool->options_.block_size),
        pool_(std::move(pool)),
        charge_(std::move(source.charge)) {
    block() = std::move(source.block);
  }

  ~Lease() override {
    FreeBlock returned{std::move(charge_), RetireBlock()};
    BlockPool& pool = *pool_;

    std::unique_lock lock(pool.mutex_);
    if (held_) --pool.held_;
    // Blocks that were made while this one was held may have taken its room.
    const size_t others = pool.in_use_ - (has_place_ ? 1 : 0) + pool.free_.size();
    const bool surplus = !pool.closed_ && others >= pool.options_.max_blocks;
    if (pool.closed_ || surplus) {
      --pool.blocks_;
    } else {
      pool.free_.push_back(std::move(returned));
      counters.pooled_bytes += capacity();
    }
    if (has_place_) {
      Vacate(lock);
    } else {
      lock.unlock();
    }
    // NOLINTNEXTLINE(bugprone-use-after-move): a surplus block was not moved.
    if (surplus) warm_cache::Give(warm_cache::Shelf::OfProcess(), std::move(returned.block));
  }

  [[nodiscard]] bool holdable() const noexcept override { return pool_->options_.hold; }

  [[nodiscard]] Home* home() const noexcept override { return pool_.get(); }

 private:
  void Vacate(std::unique_lock<std::mutex>& lock) noexcept {
    --pool_->in_use_;
    pool_->UnlockAndWake(lock);
  }

  void OnUnowned() noexcept override {
    has_place_ = false;
    std::unique_lock lock(pool_->mutex_);
    Vacate(lock);
  }

  void OnHeld() noexcept override {
    held_ = true;
    const std::lock_guard lock(pool_->mutex_);
    ++pool_->held_;
  }

  std::shared_ptr<BlockPool> pool_;
  Charge charge_;
  bool has_place_ = true;
  bool held_ = false;
};

BlockPool::BlockPool(Options options) : options_(std::move(options)) {
  if (options_.preallocate > 0) CheckFitsInMemory(options_.preallocate, options_.block_size);
  try {
    Grow(options_.preallocate, options_.preallocate);
  } catch (...) {
    Trim();
    throw;
  }
}

std::shared_ptr<BlockPool> BlockPool::Open(Options options) {
  auto pool = std::make_shared<BlockPool>(std::move(options));
  std::shared_ptr<BlockPool> opened(
      pool.get(), [pool](BlockPool* /*same*/) mutable { std::exchange(pool, {})->Close(); });
  const std::lock_guard lock(Lasting<OpenPools>().mutex);
  Lasting<OpenPools>().all.insert(pool.get());
  return opened;
}

bool BlockPool::GiveWay(size_t bytes) noexcept {
  size_t freed = 0;
  const std::lock_guard lock(Lasting<OpenPools>().mutex);
  for (BlockPool* pool : Lasting<OpenPools>().all) {
    const std::lock_guard pool_lock(pool->mutex_);
    while (freed < bytes && !pool->free_.empty() && pool->blocks_ > pool->options_.preallocate) {
      pool->free_.pop_back();
      --pool->blocks_;
      counters.pooled_bytes -= pool->options_.block_size;
      freed += pool->options_.block_size;
    }
  }
  return freed > 0;
}

Ref BlockPool::TryAcquire(Turn turn) {
  const std::lock_guard lock(mutex_);
  if (closed_) throw Error(kClosed, "the pool is closed");
  const size_t ahead = turn == Turn::kNewcomer ? waiting_.load() : 0;
  if (in_use_ + ahead >= options_.max_blocks) return {};

  if (free_.empty()) Grow(1, std::min(options_.grow_by, options_.max_blocks - in_use_));
  auto lease = std::make_unique<Lease>(shared_from_this(), free_.back());
  free_.pop_back();
  counters.pooled_bytes -= options_.block_size;
  peak_in_use_ = std::max(peak_in_use_, ++in_use_);
  return Ref(std::move(lease));
}

// Adds `required` blocks or throws, then as many more of `wanted` as memory allows.
void BlockPool::Grow(size_t required, size_t wanted) {
  const size_t size = options_.block_size;
  if (wanted > required)
    wanted = std::max(required, std::min(wanted, platform::MemoryLimit() / size));
  if (free_.capacity() < blocks_ + wanted) free_.reserve(std::max(blocks_ + wanted, blocks_ * 2));

  for (size_t made = 0; made < wanted; ++made) {
    try {
      free_.push_back({Charge(size), warm_cache::Take(warm_cache::Shelf::OfProcess(), size,
                                                      kAlignment, Block::kLasting)});
    } catch (const Error&) {
      if (made < required) throw;
      return;
    }
    ++blocks_;
    counters.pooled_bytes += size;
  }
}

void BlockPool::UnlockAndWake(std::unique_lock<std::mutex>& lock) noexcept {
  const bool wake = waiting_ > 0 && options_.wake;
  lock.unlock();
  if (wake) options_.wake();
}

void BlockPool::CountAway(ptrdiff_t change) noexcept {
  if (is_here()) {
    away_by_home_ += change;
    if (away_by_home_ + away_by_others_ > (change > 0 ? 1 : 0)) return;  // It had some, and has.
  } else {
    away_by_others_ += change;
  }
  if (waiting_ > 0 && options_.wake) options_.wake();
}

void BlockPool::SetWaiting(size_t waiting) noexcept {
  const std::lock_guard lock(mutex_);
  waiting_ = waiting;
}

bool BlockPool::awaits_others() const noexcept {
  const std::lock_guard lock(mutex_);
  return waiting_ > 0 && (away_by_home_ + away_by_others_ > 0 || in_use_ < options_.max_blocks);
}

BlockPool::Stats BlockPool::stats() const noexcept {
  const std::lock_guard lock(mutex_);
  return {.in_use = in_use_, .free = free_.size(), .held = held_, .peak_in_use = peak_in_use_};
}

void BlockPool::Trim() noexcept {
  const std::lock_guard lock(mutex_);
  const size_t freed = free_.size() * options_.block_size;
  blocks_ -= free_.size();
  counters.pooled_bytes -= freed;
  free_.clear();
  // Small blocks went back to the C heap, which would keep their pages.
  if (options_.block_size < Block::kLasting && freed >= Block::kLarge) platform::TrimHeap();
}

void BlockPool::Close() noexcept {
  {
    const std::lock_guard outer(Lasting<OpenPools>().mutex);
    Lasting<OpenPools>().all.erase(this);
    const std::lock_guard lock(mutex_);
    closed_ = true;
  }
  Trim();
}

}  // namespace nbb::core
