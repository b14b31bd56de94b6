#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "core/poison.h"

namespace nbb::core {

// An array of raw memory that remembers how much of it was ever handed out. Every byte past that
// mark is still the zero that the system gave, so clearing it would only cost page faults.
class Block {
 public:
  // From this size up, a block is mapped pages of its own; below it, it comes from the C heap.
  static constexpr size_t kLarge = size_t{128} << 10;
  // The same for a pool's or a ring's, which last long enough to repay a system call. Only mapped
  // pages can be kept out of child processes.
  static constexpr size_t kLasting = size_t{32} << 10;

  Block() = default;
  // `map_from` is one of the two sizes above. Throws ERR_NBB_LIMIT.
  Block(size_t request, size_t alignment, size_t map_from);
  Block(Block&&) noexcept = default;
  Block& operator=(Block&& other) noexcept;
  ~Block() { poison_.Check(); }

  [[nodiscard]] std::byte* data() const noexcept { return array_.get(); }
  [[nodiscard]] size_t size() const noexcept { return array_ ? array_.get_deleter().size : 0; }
  [[nodiscard]] std::span<std::byte> used() const noexcept { return {data(), array_ ? used_ : 0}; }
  [[nodiscard]] bool poisoned() const noexcept { return poison_.applied(); }
  // Whether it was split off other pages, or they off it.
  [[nodiscard]] bool is_part() const noexcept { return size() < mapping_.size(); }

  // Keeps the pages that `size` bytes need, and returns the others. A block of the C heap has none.
  [[nodiscard]] Block Split(size_t size) noexcept;
  // Takes `other` in, if the two were split where they meet.
  bool Join(Block& other) noexcept;

  // Must precede any use of [begin, end).
  void Expose(size_t begin, size_t end, bool zero) noexcept;

  // Marks the block as released. With a witness it is poisoned until its next use or its end.
  void Retire(const Witness& witness) noexcept {
    if (witness) poison_.Apply(used(), witness);
  }

 private:
  struct Free {
    size_t size;
    bool mapped;
    void operator()(std::byte* data) const noexcept;
  };

  std::unique_ptr<std::byte[], Free> array_;
  std::span<std::byte> mapping_;  // all the pages that were mapped with it
  size_t used_ = 0;
  Poison poison_;
};

}  // namespace nbb::core
