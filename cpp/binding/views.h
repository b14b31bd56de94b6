#pragma once

#include <napi.h>

#include <compare>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "binding/collector.h"
#include "binding/loop_watch.h"
#include "binding/mailbox.h"
#include "binding/thread_ref.h"

namespace nbb::binding {

// The external ArrayBuffers of one thread. Each keeps its storage until we detach it or the engine
// finalizes it. The finalizer follows the memory, not the object, so it also marks the end of an
// ArrayBuffer that somebody moved the memory into.
class Views {
 public:
  struct Key {
    uintptr_t address = 0;
    uint64_t serial = 0;
    auto operator<=>(const Key&) const = default;
  };

  struct Made {
    Key key;
    Napi::Value buffer;
  };

  Views(Napi::Env env, Mailbox& mailbox, Collector& collector)
      : env_(env), mailbox_(mailbox), collector_(collector) {}

  // For a thread that may end while others live on. Its exit finalizes every view, wherever the
  // memory is by then, so storage that another thread may have is kept for good.
  void GuardExit(bool is_node);

  // An ArrayBuffer that is gone, and not finalized, may have been moved first. So such a thread
  // keeps those that it lends until NoteTurn, before which no finalizer could run anyway. And what
  // is unmoved just before a prompt, and gone just after it, was never moved.
  void NoteTurn() noexcept;
  [[nodiscard]] std::vector<Key> ListUnmoved() const noexcept;
  void NoteCollected(std::span<const Key> unmoved) noexcept;
  // For a thread that is ending: no more ArrayBuffers go, and the engine lets go of the memory of
  // those that have. Returns whether there are any such, whose finalizers are then on their way.
  bool CollectForExit() noexcept;
  [[nodiscard]] bool ending() const noexcept { return ending_; }
  // For a Node that is known not to turn the loop between finalizing all views and its exit hooks.
  void AllowLastTurn() noexcept { may_await_turn_ = true; }

  // A Buffer over `bytes`, which is not empty. `handle` hears of its finalization. `since` is as
  // Holds has it.
  Made Make(ThreadRef storage, std::span<std::byte> bytes, uint64_t handle, double since);

  // For a view that only a collection will end.
  void Abandon(const Key& key) noexcept;

  // Detaches the view and drops its claim, unless it was moved away.
  void Detach(const Key& key, Napi::Value array_buffer) noexcept;

  // The claim of a view that starts at `address`, or null.
  [[nodiscard]] const ThreadRef* Find(const void* address) const noexcept;

  static bool IsDetached(Napi::Value array_buffer) noexcept;

  void Clear() noexcept;

 private:
  struct Finalizer;

  struct View {
    ThreadRef storage;
    size_t length = 0;
    uint64_t handle = 0;
    double since = 0;
    Collector::Ticket ticket;
    Finalizer* finalizer = nullptr;      // valid until the memory is finalized
    Napi::ObjectReference array_buffer;  // only with GuardExit, and weak after NoteTurn
    bool stayed = false;  // was in its own ArrayBuffer when that went, or the thread stopped
  };
  using Table = std::map<Key, View>;

  static bool IsInPlace(const View& view);
  void Erase(Table::iterator view) noexcept;
  void Finalized(Context& context, const Key& key);
  bool LookForExit() noexcept;
  [[nodiscard]] bool CanRunJavaScript() const noexcept;

  Napi::Env env_;
  Mailbox& mailbox_;
  Collector& collector_;
  Table views_;
  std::vector<Key> kept_for_turn_;
  uint64_t last_serial_ = 0;
  bool guard_exit_ = false;
  bool turns_ = false;  // whether NoteTurn is ever called
  bool may_await_turn_ = false;
  bool ending_ = false;
  LoopWatch before_poll_{[this] { return LookForExit(); }};
  LoopWatch after_poll_{[this] { return LookForExit(); }};
};

}  // namespace nbb::binding
