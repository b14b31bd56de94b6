#include "core/warm_cache.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <exception>
#include <iterator>
#include <list>
#include <mutex>
#include <thread>
#include <utility>

#include "core/budget.h"
#include "platform/memory_limit.h"

namespace nbb::core::warm_cache {
namespace {

using Clock = std::chrono::steady_clock;

constexpr size_t kMaxBytes = size_t{128} << 20;
constexpr size_t kMaxBlocks = kMaxBytes / Block::kLarge;
constexpr auto kMaxIdle = std::chrono::seconds(2);
// After this long, a block gives way to a request that none fits.
constexpr auto kStale = std::chrono::milliseconds(50);
constexpr auto kSweepInterval = std::chrono::milliseconds(500);

struct Entry {
  Block block;
  Clock::time_point since;
};

struct Cache {
  std::mutex mutex;
  std::list<Entry> entries;  // oldest first
  std::atomic<size_t> bytes{0};
  bool sweeping = false;
  const size_t max_bytes = std::min(kMaxBytes, platform::MemoryLimit() / 8);
};

// Never destroyed: other threads may still release memory while the process exits.
Cache& Instance() {
  static auto* const cache = new Cache;
  return *cache;
}

// Frees the oldest blocks while `should_go` says so. Unmapping is slow, so it follows the unlock.
template <typename Predicate>
void Evict(Predicate should_go) noexcept {
  Cache& cache = Instance();
  std::list<Entry> evicted;
  const std::lock_guard lock(cache.mutex);
  while (!cache.entries.empty() && should_go(cache)) {
    cache.bytes -= cache.entries.front().block.size();
    evicted.splice(evicted.end(), cache.entries, cache.entries.begin());
  }
}

// Runs on a thread of its own while the cache holds anything, since no event loop is sure to
// outlive the blocks or to be turning.
void Sweep() noexcept {
  Cache& cache = Instance();
  for (bool more = true; more;) {
    std::this_thread::sleep_for(kSweepInterval);
    const auto cutoff = Clock::now() - kMaxIdle;
    Evict([cutoff](const Cache& c) { return c.entries.front().since <= cutoff; });
    const std::lock_guard lock(cache.mutex);
    more = cache.sweeping = !cache.entries.empty();
  }
}

Block Find(size_t size, size_t alignment) noexcept {
  Cache& cache = Instance();
  const std::lock_guard lock(cache.mutex);
  const auto fits = [=](const Entry& entry) {
    return entry.block.size() == size &&
           reinterpret_cast<uintptr_t>(entry.block.data()) % alignment == 0;
  };
  const auto found = std::ranges::find_if(cache.entries.rbegin(), cache.entries.rend(), fits);
  if (found == cache.entries.rend()) return {};
  Block block = std::move(found->block);
  cache.entries.erase(std::next(found).base());
  cache.bytes -= size;
  return block;
}

// Requests of ever new sizes would otherwise leave a block of each behind.
void MakeWayFor(size_t request) noexcept {
  const size_t keep = std::max(Bytes(), request) - request;
  const auto cutoff = Clock::now() - kStale;
  Evict([=](const Cache& c) { return c.bytes > keep && c.entries.front().since <= cutoff; });
}

}  // namespace

Block Take(size_t request, size_t alignment, size_t map_from) {
  Block block = request >= Block::kLarge ? Find(Block::SizeFor(request), alignment) : Block();
  FitBudget();
  if (block.data() != nullptr) return block;
  if (request >= Block::kLarge) MakeWayFor(request);
  return {request, alignment, map_from};
}

void Give(Block block) noexcept {
  const size_t size = block.size();
  if ((size < Block::kLarge && !block.poisoned()) || size > Instance().max_bytes) return;
  try {
    Cache& cache = Instance();
    const std::lock_guard lock(cache.mutex);
    if (!cache.sweeping) std::thread(Sweep).detach();
    cache.sweeping = true;
    cache.entries.push_back({std::move(block), Clock::now()});
    cache.bytes += size;
  } catch (const std::exception&) {
    return;  // With no thread or no list node to be had, the block is simply freed.
  }
  Evict([](const Cache& c) { return c.bytes > c.max_bytes || c.entries.size() > kMaxBlocks; });
}

void FitBudget() noexcept {
  const size_t room = Charge::Available();
  if (Bytes() > room) Evict([room](const Cache& c) { return c.bytes > room; });
}

void Clear() noexcept {
  Evict([](const Cache&) { return true; });
}

size_t Bytes() noexcept { return Instance().bytes; }

}  // namespace nbb::core::warm_cache
