#include "core/heap.h"

#include <algorithm>
#include <memory>
#include <vector>

#include "core/block_storage.h"
#include "core/budget.h"
#include "core/error.h"
#include "core/pool.h"
#include "core/warm_cache.h"
#include "platform/memory_limit.h"

namespace nbb::core {
namespace {

// An array is a Block as it comes: a unique_ptr array that goes back to the cache.
class HeapStorage : public BlockStorage {
 public:
  HeapStorage(Kind kind, size_t size, size_t alignment) : BlockStorage(kind, size), charge_(size) {
    block() =
        warm_cache::Take(size, alignment, kind == Kind::kPool ? Block::kLasting : Block::kLarge);
  }
  ~HeapStorage() override { warm_cache::Give(RetireBlock()); }

 private:
  Charge charge_;
};

// Seats a vector's one allocation in a block, and leaves new elements as they are: the block
// knows which of them need zeroing.
template <typename T>
struct BlockAllocator {
  using value_type = T;

  T* allocate(size_t /*count*/) noexcept { return seat; }
  void deallocate(T* /*data*/, size_t /*count*/) noexcept {}
  void construct(T* /*element*/) noexcept {}
  bool operator==(const BlockAllocator&) const = default;

  T* seat;
};

// The vector's size is the most that any handle has used of it.
class VectorStorage final : public HeapStorage {
 public:
  explicit VectorStorage(size_t capacity)
      : HeapStorage(Kind::kVector, capacity, alignof(std::max_align_t)),
        vector_(BlockAllocator<std::byte>{block().data()}) {
    vector_.reserve(block().size());
  }

  [[nodiscard]] std::byte* data() noexcept override { return vector_.data(); }

  void Expose(size_t begin, size_t end, bool zero) noexcept override {
    if (end > vector_.size()) vector_.resize(end);
    HeapStorage::Expose(begin, end, zero);
  }

 private:
  std::vector<std::byte, BlockAllocator<std::byte>> vector_;
};

}  // namespace

Ref MakeVector(size_t capacity) { return Ref(std::make_unique<VectorStorage>(capacity)); }

Ref MakeArray(size_t size, size_t alignment) {
  return Ref(std::make_unique<HeapStorage>(Kind::kArray, size, alignment));
}

Ref MakeFrame(size_t size) {
  return Ref(std::make_unique<HeapStorage>(Kind::kPool, size, BlockPool::kAlignment));
}

void CheckFitsInMemory(size_t count, size_t size) {
  if (count <= platform::MemoryLimit() / size) return;
  throw Error(kLimit, "cannot allocate " + std::to_string(count) + " blocks of " +
                          FormatBytes(size) +
                          ": that is more than the memory of this machine or container");
}

size_t GrownCapacity(size_t capacity, size_t needed) noexcept {
  return std::max(needed, std::min(capacity * 2, Charge::Available()));
}

}  // namespace nbb::core
