#include "core/warm_cache.h"

#include <algorithm>
#include <atomic>
#include <bit>
#include <chrono>
#include <cstdint>
#include <exception>
#include <iterator>
#include <list>
#include <mutex>
#include <thread>
#include <utility>

#include "core/budget.h"
#include "core/lasting.h"
#include "platform/memory_limit.h"
#include "platform/pages.h"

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
  Shelf* shelf;
  Clock::time_point since;
};

struct Cache {
  void Count(Shelf& shelf, size_t added, size_t taken) noexcept {
    shelf.bytes += added - taken;
    bytes += added - taken;
  }

  std::mutex mutex;
  std::list<Entry> entries;  // oldest first
  std::atomic<size_t> bytes{0};
  bool sweeping = false;
};

// Frees the oldest blocks of `shelf`, or of any if that is null, while `should_go` says so of them.
// Unmapping is slow, so it follows the unlock.
template <typename Predicate>
void Evict(const Shelf* shelf, Predicate should_go) noexcept {
  auto& cache = Lasting<Cache>();
  std::list<Entry> evicted;
  const std::lock_guard lock(cache.mutex);
  for (auto next = cache.entries.begin(); next != cache.entries.end();) {
    const auto entry = next++;
    if (shelf != nullptr && entry->shelf != shelf) continue;
    if (!should_go(*entry)) break;
    cache.Count(*entry->shelf, 0, entry->block.size());
    evicted.splice(evicted.end(), cache.entries, entry);
  }
}

// Runs on a thread of its own while the cache holds anything, since no event loop is sure to
// outlive the blocks or to be turning.
void Sweep() noexcept {
  auto& cache = Lasting<Cache>();
  for (bool more = true; more;) {
    std::this_thread::sleep_for(kSweepInterval);
    const auto cutoff = Clock::now() - kMaxIdle;
    Evict(nullptr, [cutoff](const Entry& entry) { return entry.since <= cutoff; });
    const std::lock_guard lock(cache.mutex);
    more = cache.sweeping = !cache.entries.empty();
  }
}

// The smallest that fits, and of those the newest, which the processor may still have.
Block Find(Shelf& shelf, size_t size, size_t alignment) noexcept {
  auto& cache = Lasting<Cache>();
  const std::lock_guard lock(cache.mutex);
  const auto none = cache.entries.rend();
  auto best = none;
  for (auto entry = cache.entries.rbegin(); entry != none; ++entry) {
    const Block& block = entry->block;
    if (entry->shelf != &shelf || (block.poisoned() ? block.size() != size : block.size() < size) ||
        reinterpret_cast<uintptr_t>(block.data()) % alignment != 0) {
      continue;
    }
    if (best == none || block.size() < best->block.size()) best = entry;
    if (block.size() == size) break;
  }
  if (best == none) return {};
  Block block = std::move(best->block);
  best->block = block.Split(size);
  if (best->block.size() == 0) cache.entries.erase(std::next(best).base());
  cache.Count(shelf, 0, size);
  return block;
}

// Requests of ever larger sizes would otherwise leave a block of each behind.
void MakeWayFor(const Shelf& shelf, size_t request) noexcept {
  const auto cutoff = Clock::now() - kStale;
  size_t freed = 0;
  Evict(&shelf, [&](const Entry& entry) {
    return entry.since <= cutoff && std::exchange(freed, freed + entry.block.size()) < request;
  });
}

// A budget counts every page. Elsewhere a size is rounded up by at most an eighth, so that a
// released block also fits later requests that are a little larger.
size_t SizeOn(const Shelf& shelf, size_t request) noexcept {
  const size_t step = &shelf == &Shelf::OfProcess() ? std::bit_floor(request) / 8 : 1;
  return platform::WholePages((request + step - 1) / step * step);
}

}  // namespace

Shelf& Shelf::OfProcess() noexcept {
  static Shelf shelf{std::min(kMaxBytes, platform::MemoryLimit() / 8), Block::kLarge};
  return shelf;
}

Block Take(Shelf& shelf, size_t request, size_t alignment, size_t map_from) {
  const bool is_large = request >= shelf.min_block;
  const size_t size = is_large ? SizeOn(shelf, request) : request;
  Block block = is_large ? Find(shelf, size, alignment) : Block();
  FitBudget();
  if (block.data() != nullptr) return block;
  if (is_large) MakeWayFor(shelf, request);
  return {size, alignment, std::min(map_from, shelf.min_block)};
}

void Give(Shelf& shelf, Block block) noexcept {
  const size_t size = block.size();
  if (size < shelf.min_block && !block.poisoned() && !block.is_part()) return;
  if (size == 0 || size > shelf.max_bytes) return;
  auto& cache = Lasting<Cache>();
  try {
    const std::lock_guard lock(cache.mutex);
    if (!cache.sweeping) std::thread(Sweep).detach();
    cache.sweeping = true;
    const auto given =
        cache.entries.insert(cache.entries.end(), {std::move(block), &shelf, Clock::now()});
    cache.Count(shelf, size, 0);
    for (auto entry = cache.entries.begin(); entry != given && given->block.is_part();) {
      const bool joined = entry->shelf == &shelf && given->block.Join(entry->block);
      entry = joined ? cache.entries.erase(entry) : std::next(entry);
    }
    if (shelf.bytes <= shelf.max_bytes && cache.entries.size() <= kMaxBlocks) return;
  } catch (const std::exception&) {
    return;  // With no thread or no list node to be had, the block is simply freed.
  }
  Fit(shelf, shelf.max_bytes);
  Evict(nullptr, [&](const Entry&) { return cache.entries.size() > kMaxBlocks; });
}

void Fit(Shelf& shelf, size_t room) noexcept {
  Evict(&shelf, [&](const Entry&) { return shelf.bytes > room; });
}

void FitBudget() noexcept {
  const size_t room = Charge::Available();
  if (Bytes() > room) Evict(nullptr, [room](const Entry&) { return Bytes() > room; });
}

void Clear() noexcept {
  Evict(nullptr, [](const Entry&) { return true; });
}

size_t Bytes() noexcept { return Lasting<Cache>().bytes; }

}  // namespace nbb::core::warm_cache
