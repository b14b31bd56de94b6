#include "core/heap.h"

#include <algorithm>
#include <cstring>
#include <memory>
#include <utility>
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
  HeapStorage(Kind kind, size_t size, size_t alignment,
              warm_cache::Shelf& shelf = warm_cache::Shelf::OfProcess())
      : BlockStorage(kind, size), charge_(size), shelf_(shelf) {
    block() = warm_cache::Take(shelf, size, alignment,
                               kind == Kind::kPool ? Block::kLasting : Block::kLarge);
  }
  ~HeapStorage() override { warm_cache::Give(shelf_, RetireBlock()); }

  // These two are for the sole owner of an array.
  void ShrinkInPlace(size_t size) noexcept {
    warm_cache::Give(shelf_, block().Split(size));
    LowerCapacity(size);
    charge_.LowerTo(size);
  }

  void DrainInto(std::byte* into, size_t length) noexcept {
    constexpr size_t kStep = size_t{1} << 20;
    for (size_t at = 0; at < length;) {
      Block piece = std::move(block());
      block() = piece.Split(kStep);
      const size_t count = std::min(piece.size(), length - at);
      std::memcpy(into + at, piece.data(), count);
      at += count;
    }
    block() = {};
  }

 private:
  Charge charge_;
  warm_cache::Shelf& shelf_;  // an account's, if it has a receipt of that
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

Ref MakeOn(warm_cache::Shelf& shelf, size_t size) {
  return Ref(std::make_unique<HeapStorage>(Kind::kArray, size, BlockPool::kAlignment, shelf));
}

}  // namespace

Ref MakeVector(size_t capacity) { return Ref(std::make_unique<VectorStorage>(capacity)); }

Ref MakeArray(size_t size, size_t alignment) {
  return Ref(std::make_unique<HeapStorage>(Kind::kArray, size, alignment));
}

Ref MakeCounted(const std::shared_ptr<Account>& account, int64_t number, size_t size, size_t room) {
  Ref array = MakeOn(account->shelf, size);
  array->receipt = std::make_unique<Receipt>(account, number);
  warm_cache::Fit(account->shelf, room);
  return array;
}

void Refit(Ref& array, size_t length, size_t size, size_t room) {
  if (array->kind() != Kind::kArray || !array->receipt || !array->exclusive()) {
    throw Error(kBusy, "cannot resize a job's buffer while it is shared");
  }
  auto& old = static_cast<HeapStorage&>(*array);
  warm_cache::Shelf& shelf = old.receipt->account().shelf;
  if (size >= shelf.min_block && size <= old.capacity()) {
    old.ShrinkInPlace(size);
    return;
  }
  Ref next = MakeOn(shelf, size);
  next->Expose(0, length, false);
  const bool both_fit = room >= old.capacity();
  warm_cache::Fit(shelf, both_fit ? room - old.capacity() : 0);
  if (both_fit) {
    std::memcpy(next->data(), old.data(), length);
  } else {
    old.DrainInto(next->data(), length);
  }
  next->receipt = std::move(old.receipt);
  std::swap(array, next);
}

Ref MakeFrame(size_t size) {
  return Ref(std::make_unique<HeapStorage>(Kind::kPool, size, BlockPool::kAlignment));
}

void CheckFitsInMemory(size_t count, size_t size) {
  if (count <= platform::MemoryLimit() / size) return;
  throw Error(kLimit,
              "cannot allocate " + std::to_string(count) + " blocks of " + FormatBytes(size) +
                  ": that is more than the memory of this machine or container",
              kSize);
}

size_t GrownCapacity(size_t capacity, size_t needed) noexcept {
  return std::max(needed, std::min(capacity * 2, Charge::Available()));
}

}  // namespace nbb::core
