#pragma once

#include <napi.h>

#include <memory>
#include <utility>

#include "binding/pressure.h"
#include "binding/registry.h"
#include "core/pool.h"

namespace nbb::binding {

// The native half of one BufferPool. It lasts until the object is collected, so that a closed pool
// can still count its leases.
struct Pool : Registered {
  Pool(napi_env env, Mailbox& mailbox, std::shared_ptr<core::BlockPool> blocks)
      : blocks(std::move(blocks)), pressure(env, this->blocks->footprint()), alive(mailbox) {
    pressure.LeaveSlack(true);
  }
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;
  // Native code may go on using the pool, and must not stand behind the waiters of a dead thread.
  ~Pool() {
    blocks->SetWaiting(0);
    pressure.LeaveSlack(false);
  }

  std::shared_ptr<core::BlockPool> blocks;
  Pressure pressure;  // so that pools which were dropped without a close() get collected
  Mailbox::KeepAlive alive;
};

}  // namespace nbb::binding
