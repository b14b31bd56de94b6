#pragma once

#include <napi.h>

#include <cstdint>
#include <memory>
#include <unordered_map>

#include "binding/pressure.h"
#include "core/pool.h"

namespace nbb::binding {

struct Context;

// The native half of one BufferPool. It lasts until the object is collected, so that a closed pool
// can still count its leases.
struct Pool {
  Pool(napi_env env, std::shared_ptr<core::BlockPool> blocks)
      : blocks(std::move(blocks)), pressure(env, this->blocks->footprint()) {}
  ~Pool() { blocks->Close(); }

  std::shared_ptr<core::BlockPool> blocks;
  Pressure pressure;  // so that pools which were dropped without a close() get collected
  Napi::ObjectReference object;
  Napi::FunctionReference wake;
};

// The pools of one thread, by ids that are never reused.
class Pools {
 public:
  explicit Pools(Context& context) : context_(context) {}

  uint64_t Open(Napi::Value object, core::BlockPool::Options options, Napi::Function wake);
  Pool& Get(Napi::Value id);
  void Clear() noexcept { pools_.clear(); }

 private:
  static void Collected(Context& context, uint64_t id);

  Context& context_;
  std::unordered_map<uint64_t, Pool> pools_;
  uint64_t last_id_ = 0;
};

}  // namespace nbb::binding
