#pragma once

#include <napi.h>

#include <cstddef>
#include <cstdint>
#include <map>
#include <utility>

#include "binding/collector.h"
#include "binding/loop.h"
#include "binding/mailbox.h"
#include "binding/stake.h"

namespace nbb::binding {

// Who may have the pointer of a view that is being detached. The values are those of `Io` in
// src/native/binding.ts.
enum class Io : uint8_t {
  kNone,
  kDated,         // Requests whose end JavaScript will see.
  kUndated,       // Work whose end it may never see.
  kHttp2,         // A stream, which needs no request, and then its session.
  kHttp2Session,  // The same, after a wait that the user may take for the end of the write.
};

// Storage whose view is gone while I/O may have its pointer. src/ decides when a hold
// begins, and ends it with its requests. It also ends here, when the loop has no request in flight
// or when the detached ArrayBuffer is collected: a request keeps the object that it was given
// alive.
//
// An HTTP/2 session's write does not. Where there may be one, a collection only brings the hold
// before JavaScript, with `since`, the async id from when its view was made.
class Holds {
 public:
  Holds(Napi::Env env, const Mailbox& mailbox, const Loop& loop, Collector& collector)
      : env_(env), mailbox_(mailbox), loop_(loop), collector_(collector) {}

  // `review(held, collected, unreachable)` is called between polls while there are holds, until it
  // has nothing more to look at and returns false.
  void Open(const Napi::Function& review) { review_ = Napi::Persistent(review); }

  // `stake` is a hold on the `length` bytes of `array_buffer`.
  void Add(Napi::Value array_buffer, Stake stake, size_t length, Io io, double since) noexcept;
  // For memory that only a session's write can still have.
  void AddUnreachable(Stake stake, double since) noexcept;

  // The id of the hold that Add last made, once; otherwise 0.
  uint64_t TakeNewest() noexcept { return std::exchange(newest_, 0); }
  [[nodiscard]] bool Has(uint64_t id) const noexcept { return holds_.contains(id); }
  // For a hold that has turned out to wait for undated work. Returns whether it is still there.
  bool AwaitCollection(uint64_t id) noexcept;
  void End(uint64_t id) noexcept { holds_.erase(id); }

  void ReleaseIfIdle() noexcept {
    if (holds_.size() + unreachable_.size() == 0 || !loop_.idle()) return;
    holds_.clear();
    unreachable_.clear();
  }
  // Goes on with the holds whose ArrayBuffer is gone, with no wait for its finalizer, which needs a
  // turn of the loop. Returns whether any has ended.
  bool ReleaseCollected() noexcept;
  void Review() noexcept;
  void Close() noexcept;

 private:
  struct Hold {
    Stake stake;
    Napi::ObjectReference array_buffer;  // weak
    Collector::Ticket ticket;
    size_t length = 0;
    double since = 0;
  };
  // A node moves from one to another with no allocation.
  using Table = std::map<uint64_t, Hold>;

  static void Collected(Context& context, uint64_t id);
  void Forget(Table& table, Table::iterator hold) noexcept;
  bool HasCollected();
  Napi::Value TakeUnreachable();

  Napi::Env env_;
  const Mailbox& mailbox_;
  const Loop& loop_;
  Collector& collector_;
  Napi::FunctionReference review_;
  Napi::ObjectReference canary_;  // weak, to an object that any collection takes
  Table holds_;
  Table http2_;        // until they are collected
  Table unreachable_;  // until the next review
  uint64_t last_id_ = 0;
  uint64_t newest_ = 0;
  uint64_t next_sweep_ = 0;  // an id
  bool reviewing_ = false;
};

}  // namespace nbb::binding
