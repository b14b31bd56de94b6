#include "core/block.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

#include "core/error.h"
#include "platform/pages.h"

namespace nbb::core {

size_t Block::SizeFor(size_t request) noexcept {
  if (request < kLarge) return std::max<size_t>(request, 1);
  const size_t step = std::max(std::bit_floor(request) / 8, platform::PageSize());
  return (request + step - 1) / step * step;
}

Block::Block(size_t request, size_t alignment, size_t map_from) {
  const bool mapped = request >= map_from;
  const size_t unit = mapped ? platform::PageSize() : 1;
  const size_t size = (SizeFor(request) + unit - 1) / unit * unit;
  std::byte* data =
      mapped ? platform::MapPages(size, alignment) : platform::AllocateHeap(size, alignment);
  if (data == nullptr) throw Error::CannotAllocate(request, "the system is out of memory", request);
  array_ = {data, Free{size, mapped}};
  used_ = mapped ? 0 : size;
}

Block& Block::operator=(Block&& other) noexcept {
  poison_.Check();
  array_ = std::move(other.array_);
  used_ = other.used_;
  poison_ = std::move(other.poison_);
  return *this;
}

void Block::Expose(size_t begin, size_t end, bool zero) noexcept {
  poison_.Check();
  const size_t stale_end = std::min(end, used_);
  if (zero && begin < stale_end) std::memset(data() + begin, 0, stale_end - begin);
  used_ = std::max(used_, end);
}

void Block::Free::operator()(std::byte* data) const noexcept {
  if (mapped) {
    platform::UnmapPages(data, size);
  } else {
    platform::FreeHeap(data);
  }
}

}  // namespace nbb::core
