#include "core/block.h"

#include <algorithm>
#include <cstring>
#include <tuple>
#include <utility>

#include "core/error.h"
#include "platform/pages.h"

namespace nbb::core {

Block::Block(size_t request, size_t alignment, size_t map_from) {
  const bool mapped = request >= map_from;
  const size_t size = mapped ? platform::WholePages(request) : std::max<size_t>(request, 1);
  std::byte* data =
      mapped ? platform::MapPages(size, alignment) : platform::AllocateHeap(size, alignment);
  if (data == nullptr) throw Error::CannotAllocate(request, "the system is out of memory", request);
  array_ = {data, Free{size, mapped}};
  if (mapped) mapping_ = {data, size};
  used_ = mapped ? 0 : size;
}

Block& Block::operator=(Block&& other) noexcept {
  poison_.Check();
  array_ = std::move(other.array_);
  mapping_ = other.mapping_;
  used_ = other.used_;
  poison_ = std::move(other.poison_);
  return *this;
}

Block Block::Split(size_t size) noexcept {
  const size_t kept = platform::WholePages(std::max<size_t>(size, 1));
  Block rest;
  if (mapping_.empty() || kept >= this->size()) return rest;
  poison_.Check();
  rest.array_ = {data() + kept, Free{this->size() - kept, true}};
  rest.mapping_ = mapping_;
  rest.used_ = used_ - std::min(used_, kept);
  array_.get_deleter().size = kept;
  used_ -= rest.used_;
  return rest;
}

bool Block::Join(Block& other) noexcept {
  if (mapping_.empty() || mapping_.data() != other.mapping_.data() ||
      mapping_.size() != other.mapping_.size() || poisoned() || other.poisoned()) {
    return false;
  }
  if (other.data() + other.size() == data()) {
    std::swap(array_, other.array_);
    std::swap(used_, other.used_);
  } else if (data() + size() != other.data()) {
    return false;
  }
  if (other.used_ > 0) used_ = size() + other.used_;
  array_.get_deleter().size += other.size();
  std::ignore = other.array_.release();
  return true;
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
