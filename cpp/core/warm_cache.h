#pragma once

#include <cstddef>

#include "core/block.h"

// Released large blocks, kept with their pages in place for the next request of their size. The
// cache is bounded, gives way to maxBytes, and drops a block that stays unused for a few seconds.
// It also keeps poisoned blocks of any size, so that a late write into one is still found.
namespace nbb::core::warm_cache {

// A cached block if one fits, or a new one. Throws ERR_NBB_LIMIT.
Block Take(size_t request, size_t alignment, size_t map_from);

// Keeps the block or frees it.
void Give(Block block) noexcept;

// Frees blocks, oldest first, until what is left fits in the unused part of maxBytes.
void FitBudget() noexcept;

void Clear() noexcept;

size_t Bytes() noexcept;

}  // namespace nbb::core::warm_cache
