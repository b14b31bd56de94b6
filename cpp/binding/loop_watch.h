#pragma once

#include <napi.h>

#include <cstdint>
#include <functional>
#include <utility>

namespace nbb::binding {

// Takes a look in each turn of Node's event loop, without keeping the loop alive.
class LoopWatch {
 public:
  // The look after the poll comes before that turn's setImmediate() callbacks.
  enum class When : uint8_t { kBeforePoll, kAfterPoll };

  // `look` returns whether to go on looking, and must not throw.
  explicit LoopWatch(std::function<bool()> look) : look_(std::move(look)) {}
  LoopWatch(const LoopWatch&) = delete;
  LoopWatch& operator=(const LoopWatch&) = delete;
  ~LoopWatch() = default;

  // Returns the loop. Other runtimes have none that means anything, and never call this.
  uv_loop_s* Open(Napi::Env env, When when = When::kBeforePoll);

  // Does nothing before Open, or once the thread's exit hooks have run.
  void Start() noexcept;

 private:
  struct Handle;

  std::function<bool()> look_;
  Handle* handle_ = nullptr;
};

}  // namespace nbb::binding
