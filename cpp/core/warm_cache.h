#pragma once

#include <cstddef>

#include "core/block.h"

// Released large blocks, kept with their pages in place. One serves any request that it has room
// for: the rest is split off and stays, and the parts are joined again as they come back. The cache
// is bounded, gives way to maxBytes, and drops a block that stays unused for a few seconds. It also
// keeps poisoned blocks of any size, so that a late write into one is still found.
namespace nbb::core::warm_cache {

// The blocks that are kept for one user: a MemoryBudget, or all the rest of the process.
struct Shelf {
  static Shelf& OfProcess() noexcept;

  const size_t max_bytes;
  const size_t
      min_block;     // A smaller one is left to the C heap, unless it is mapped for its own sake.
  size_t bytes = 0;  // under the cache's lock
};

// A cached block if one fits, or a new one. Throws ERR_NBB_LIMIT.
Block Take(Shelf& shelf, size_t request, size_t alignment, size_t map_from);

// Keeps the block or frees it.
void Give(Shelf& shelf, Block block) noexcept;

// Frees the shelf's blocks, oldest first, until it has at most `room` bytes. With 0, it may end.
void Fit(Shelf& shelf, size_t room) noexcept;

// The same for all shelves and the unused part of maxBytes.
void FitBudget() noexcept;

void Clear() noexcept;

size_t Bytes() noexcept;

}  // namespace nbb::core::warm_cache
