#pragma once

#include <napi.h>

#include <cstddef>
#include <utility>

#include "binding/callbacks.h"
#include "binding/mailbox.h"

namespace nbb::binding {

// Node finalizes an attached view only when the loop turns. This warns, once, when much was lent
// since the last turn and a sample of it is garbage already.
class BlockedLoop {
 public:
  void Open(const Napi::Function& warn) { warn_ = Napi::Persistent(warn); }
  void Close() noexcept {
    warn_.Reset();
    sample_.Reset();
  }

  void NoteTurn() noexcept {
    lent_ = 0;
    sample_.Reset();
  }

  // May run JavaScript.
  void NoteLent(Napi::Value buffer, size_t length) {
    constexpr size_t kMuch = size_t{128} << 20;
    lent_ += length;
    if (lent_ < kMuch || warn_.IsEmpty()) return;
    lent_ = 0;
    if (!sample_.IsEmpty() && IsGone(sample_)) Tell(std::exchange(warn_, {}));
    sample_ = Napi::Weak(buffer.As<Napi::Object>());
  }

 private:
  Napi::FunctionReference warn_;
  Napi::ObjectReference sample_;  // weak
  size_t lent_ = 0;
};

}  // namespace nbb::binding
