#pragma once

#include <napi.h>

#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>

#include "binding/collector.h"
#include "binding/loop.h"
#include "binding/mailbox.h"
#include "binding/thread_ref.h"

namespace nbb::binding {

// How long the storage of a view that is being detached stays. src/buffer/holds/proofs.ts decides.
enum class HoldUntil : uint8_t {
  kNow,
  kProved,
  kCollected,
  kCollectedAfterWait,  // The same, and its user has waited for the I/O that had it.
};

// Storage whose view is gone while I/O may have its pointer. A request keeps alive the object that
// it was given, so a hold lasts until the detached ArrayBuffer is collected, unless there is proof.
//
//   provable ───── the loop is idle, or no suspect began in the view's life ─────▶ released
//      │ collected                                                                   ▲
//      ▼                                                                             │
//   collected ──── the same, where the suspects are the writes of HTTP/2 sessions ───┘
//      ▲
//      │ collected
//   unprovable
class Holds {
 public:
  Holds(const Mailbox& mailbox, const Loop& loop, Collector& collector)
      : mailbox_(mailbox), loop_(loop), collector_(collector) {}

  // Each gives the async ids of its suspects in a Float64Array, or undefined if it cannot tell. The
  // second is told whether any hold is new to it.
  void Open(const Napi::Function& find_suspects, const Napi::Function& find_session_writes);

  // `storage` is a hold on the `length` bytes of `array_buffer`, which was made at the async id
  // `since`.
  void Add(ThreadRef storage, Napi::Value array_buffer, size_t length, HoldUntil until,
           double since) noexcept;
  // For a view that the engine has finalized.
  void AddCollected(ThreadRef storage, double since) noexcept;

  void ReleaseIfIdle() noexcept {
    if (provable_.size() + collected_.size() == 0 || !loop_.idle()) return;
    provable_.clear();
    collected_.clear();
  }
  // Finds the ArrayBuffers that are gone with no wait for their finalizers, which need a turn of
  // the loop.
  void Sweep() noexcept;
  [[nodiscard]] bool has_newly_collected() const noexcept { return has_newly_collected_; }
  // Runs JavaScript, and leaves its exception pending.
  void Review() noexcept;
  void Close() noexcept;

 private:
  static constexpr double kUnknown = std::numeric_limits<double>::infinity();

  struct Hold {
    ThreadRef storage;
    Napi::ObjectReference array_buffer;  // weak
    Collector::Ticket ticket;
    // Only a request with an async id above the first, and up to the second, can have the pointer.
    double since = 0;
    double until = kUnknown;
  };
  // By a number that rises. A node moves from one to another with no allocation.
  using Table = std::map<uint64_t, Hold>;

  static void Finalized(Context& context, uint64_t id);
  void MoveToCollected(Table& table, Table::iterator hold) noexcept;
  static void ReleaseCleared(Table& table, const Napi::FunctionReference& find,
                             bool argument) noexcept;

  const Mailbox& mailbox_;
  const Loop& loop_;
  Collector& collector_;
  Napi::FunctionReference find_suspects_;
  Napi::FunctionReference find_session_writes_;
  Table provable_;
  Table unprovable_;
  Table collected_;
  uint64_t last_id_ = 0;
  uint64_t next_sweep_ = 0;  // an id
  bool has_newly_collected_ = false;
};

}  // namespace nbb::binding
