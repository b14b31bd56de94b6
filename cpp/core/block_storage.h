#pragma once

#include <cstddef>
#include <span>

#include "core/block.h"
#include "core/storage.h"

namespace nbb::core {

// Storage that lies in one Block.
class BlockStorage : public Storage {
 public:
  [[nodiscard]] std::byte* data() noexcept override { return block_.data(); }
  void Expose(size_t begin, size_t end, bool zero) noexcept override {
    block_.Expose(begin, end, zero);
  }

 protected:
  using Storage::Storage;

  Block& block() noexcept { return block_; }

  // For the destructor: the block, ready for its next user.
  Block RetireBlock() noexcept {
    block_.Retire(witness());
    return std::move(block_);
  }

 private:
  std::span<std::byte> Poisonable() noexcept override { return block_.used(); }

  Block block_;
};

}  // namespace nbb::core
