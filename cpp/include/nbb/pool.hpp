#ifndef NBB_POOL_HPP_
#define NBB_POOL_HPP_

#include <algorithm>
#include <cstddef>
#include <memory>
#include <utility>

#include "export.hpp"
#include "pin.hpp"

namespace nbb {

// A block of a BufferPool. Destroying it returns the block, and Export gives it to JavaScript.
class Lease : public Memory {
 public:
  // Why the lease is false: NBB_FULL, NBB_CLOSED or NBB_LIMIT.
  [[nodiscard]] nbb_status status() const noexcept { return status_; }

  // Keeps at most the first `size` bytes.
  void Truncate(size_t size) noexcept { memory_.size = std::min(memory_.size, size); }

 private:
  friend class Pool;
  friend napi_value Export(napi_env env, Lease&& lease);

  nbb_status status_ = NBB_CLOSED;
};

// NativeByteBuffer.adopt() gives a lease like any other, of kind 'pool'.
inline napi_value Export(napi_env env, Lease&& lease) {
  if (!lease) return detail::Throw(env, "ERR_NBB_CLOSED", "nbb::Export: the lease has no block");
  return detail::ExportMemory(env, std::exchange(lease.memory_, nbb_memory{}));
}

// A BufferPool, for any threads to lease from at once. It keeps the pool from being dropped, but
// not from being closed.
class Pool {
 public:
  // On the JavaScript thread. On failure the Pool is false.
  static Pool From(napi_env env, napi_value buffer_pool) {
    nbb_pool* opened = nullptr;
    detail::Look(env, buffer_pool, &opened, "nbb::Pool: expected a BufferPool",
                 &nbb_core::open_pool);
    Pool pool;
    pool.abi_.reset(opened);
    return pool;
  }

  explicit operator bool() const noexcept { return abi_ != nullptr; }
  [[nodiscard]] size_t block_size() const noexcept { return abi_ ? abi_->block_size : 0; }

  // Never waits, and takes no block that JavaScript is waiting for.
  [[nodiscard]] Lease TryAcquire(size_t length) const noexcept {
    Lease lease;
    if (abi_) lease.status_ = abi_->try_acquire(abi_.get(), length, &lease.memory_);
    return lease;
  }

 private:
  std::unique_ptr<nbb_pool, detail::Releaser> abi_;
};

}  // namespace nbb

#endif  // NBB_POOL_HPP_
