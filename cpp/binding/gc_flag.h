#pragma once

#include <napi.h>

#include <atomic>
#include <cstdint>
#include <utility>

#include "binding/callbacks.h"

namespace nbb::binding {

// One thread's right to set --expose-gc, which one thread of the process has at a time.
class GcFlag {
 public:
  // `restore` clears the flag, and releases it. Nobody may claim it until a thread allows that.
  void Open(const Napi::Function& restore, bool allow) {
    restore_ = Napi::Persistent(restore);
    if (allow) Change(State::kForbidden, State::kFree);
  }

  bool Claim() noexcept { return has_it_ = has_it_ || Change(State::kFree, State::kClaimed); }
  void Release() noexcept {
    if (std::exchange(has_it_, false)) state_ = State::kFree;
  }

  // A worker can be terminated while it has the flag set. The next thread to come here clears it.
  void RestoreIfOrphaned() noexcept {
    if (restore_.IsEmpty() || !Change(State::kOrphaned, State::kClaimed)) return;
    has_it_ = true;
    Tell(restore_);
  }

  void Close() noexcept {
    if (std::exchange(has_it_, false)) state_ = State::kOrphaned;
    restore_.Reset();
  }

 private:
  enum class State : uint8_t { kForbidden, kFree, kClaimed, kOrphaned };

  static bool Change(State from, State to) noexcept {
    return state_ == from && state_.compare_exchange_strong(from, to);
  }

  static inline constinit std::atomic<State> state_{State::kForbidden};
  Napi::FunctionReference restore_;
  bool has_it_ = false;
};

}  // namespace nbb::binding
