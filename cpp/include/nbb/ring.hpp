#ifndef NBB_RING_HPP_
#define NBB_RING_HPP_

#include <cstddef>
#include <cstdint>
#include <memory>

#include "pin.hpp"

namespace nbb {

// A FrameRing, for any threads to write into at once. It keeps the ring alive. No call waits for a
// reader or allocates a frame. Each returns NBB_OK, NBB_FULL, NBB_CLOSED or NBB_LIMIT.
class Ring {
 public:
  // On the JavaScript thread. On failure the Ring is false.
  static Ring From(napi_env env, napi_value frame_ring) {
    nbb_ring* opened = nullptr;
    detail::Look(env, frame_ring, &opened, "nbb::Ring: expected a FrameRing", &nbb_core::open_ring);
    Ring ring;
    ring.abi_.reset(opened);
    return ring;
  }

  explicit operator bool() const noexcept { return abi_ != nullptr; }
  [[nodiscard]] size_t frame_size() const noexcept { return abi_ ? abi_->frame_size : 0; }

  // Copies a frame into the next slot.
  nbb_status Push(const void* data, size_t size) noexcept {
    return abi_ ? abi_->push(abi_.get(), data, size) : NBB_CLOSED;
  }

  // Has `fill(uint8_t* slot, size_t size)` write the frame in place and return its length. If that
  // throws, or is more than `size`, the frame is dropped.
  template <typename Fill>
  nbb_status Write(Fill fill) {
    struct Slot : Memory {
      using Memory::memory_;
    } slot;
    const nbb_status begun = abi_ ? abi_->begin(abi_.get(), &slot.memory_) : NBB_CLOSED;
    if (begun != NBB_OK) return begun;
    const size_t length = fill(slot.data(), slot.size());
    return abi_->commit(abi_.get(), &slot.memory_, length);
  }

  // Ends the ring for every thread.
  void End() noexcept {
    if (abi_) abi_->end(abi_.get());
  }

 private:
  std::unique_ptr<nbb_ring, detail::Releaser> abi_;
};

}  // namespace nbb

#endif  // NBB_RING_HPP_
