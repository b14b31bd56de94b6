#pragma once

#include <napi.h>
#include <uv.h>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <utility>

#include "binding/loop_watch.h"

namespace nbb::binding {

// What one thread's event loop tells of the I/O in flight.
class Loop {
 public:
  // Counts one of this addon's own jobs, from when it is queued until libuv calls it back.
  class OwnJob {
   public:
    explicit OwnJob(Loop& loop) noexcept : loop_(loop) { ++loop_.own_jobs_; }
    OwnJob(const OwnJob&) = delete;
    OwnJob& operator=(const OwnJob&) = delete;
    ~OwnJob() { --loop_.own_jobs_; }

   private:
    Loop& loop_;
  };

  // `between` runs before and after each poll, where no request is in its callback. It must not
  // throw.
  explicit Loop(std::function<void()> between) : between_(std::move(between)) {}

  // Only Node's loop means anything. Until this is called, the loop is never idle.
  void Trust(Napi::Env env) {
    loop_ = before_poll_.Open(env, LoopWatch::When::kBeforePoll);
    after_poll_.Open(env, LoopWatch::When::kAfterPoll);
    before_poll_.Start();
    after_poll_.Start();
  }

  [[nodiscard]] bool trusted() const noexcept { return loop_ != nullptr; }

  // These two are for a trusted loop. Our own jobs pin what they use, so they are left out.
  [[nodiscard]] unsigned requests() const noexcept {
    const unsigned all = loop_->active_reqs.count;
    return all - std::min(all, own_jobs_);
  }
  [[nodiscard]] uint64_t now_ms() const noexcept { return uv_now(loop_); }

  [[nodiscard]] bool idle() const noexcept { return trusted() && requests() == 0; }

  // False only where no request of libuv's threads can be in its callback.
  [[nodiscard]] bool polling() const noexcept {
#ifdef _WIN32
    // Until 1.45, libuv called them back at the start of the next turn there.
    if (uv_version() < 0x012d00) return true;
#endif
    return polling_;
  }

 private:
  bool Pass(bool polling) noexcept {
    polling_ = false;
    between_();
    polling_ = polling;
    return true;
  }

  std::function<void()> between_;
  uv_loop_t* loop_ = nullptr;
  unsigned own_jobs_ = 0;
  bool polling_ = true;
  LoopWatch before_poll_{[this] { return Pass(true); }};
  LoopWatch after_poll_{[this] { return Pass(false); }};
};

}  // namespace nbb::binding
