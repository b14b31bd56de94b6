#pragma once

#include <napi.h>

#include <cstdint>
#include <unordered_map>

#include "binding/loop_watch.h"
#include "binding/mailbox.h"
#include "binding/pressure.h"

namespace nbb::binding {

// Storage whose view was detached while libuv may have had its pointer. A hold ends when the loop
// has no request in flight, or when the detached ArrayBuffer object is collected: a request keeps
// the object that it was given alive.
class Holds {
 public:
  Holds(Napi::Env env, const Mailbox& mailbox) : env_(env), mailbox_(mailbox) {}

  // Only Node's request count means anything. Until this is called, the loop is never idle.
  void TrustLoop() { loop_ = watch_.Open(env_); }

  // The number of requests in flight, to pass to MayBeInUse later.
  [[nodiscard]] unsigned Requests() const noexcept;

  // Whether I/O may have the pointer of a view that was made when `requests_then` were in flight.
  // No request ends within a tick, so there an equal count means that none has started.
  [[nodiscard]] bool MayBeInUse(unsigned requests_then, bool same_tick) const noexcept;

  void Add(Napi::Value array_buffer, Stake stake) noexcept;

  void ReleaseIfIdle() noexcept {
    if (!holds_.empty() && Idle()) Clear();
  }
  // Ends the holds whose ArrayBuffer is gone, with no wait for its finalizer, which needs a turn of
  // the loop. Returns whether there were any.
  bool ReleaseCollected();
  void Clear() noexcept;

 private:
  struct Hold {
    Stake stake;
    Napi::ObjectReference array_buffer;
  };

  [[nodiscard]] bool Idle() const noexcept { return loop_ != nullptr && Requests() == 0; }
  static void Collected(Context& context, uint64_t id);

  Napi::Env env_;
  const Mailbox& mailbox_;
  uv_loop_s* loop_ = nullptr;
  LoopWatch watch_{[this] {
    ReleaseIfIdle();
    return !holds_.empty();
  }};
  std::unordered_map<uint64_t, Hold> holds_;
  uint64_t last_id_ = 0;
  uint64_t next_sweep_ = 0;  // an id
};

}  // namespace nbb::binding
