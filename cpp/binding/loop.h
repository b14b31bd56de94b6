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
  // No request is in its callback between polls, and those of libuv's threads only while it polls.
  enum class Phase : uint8_t { kBetweenPolls, kPolling, kElsewhere };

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

  // `between` runs before and after each poll, and must not throw.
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

  [[nodiscard]] Phase phase() const noexcept {
#ifdef _WIN32
    // Until 1.45, libuv called them back at the start of the next turn there.
    if (phase_ == Phase::kElsewhere && uv_version() < 0x012d00) return Phase::kPolling;
#endif
    return phase_;
  }

 private:
  bool Pass(Phase next) noexcept {
    phase_ = Phase::kBetweenPolls;
    between_();
    phase_ = next;
    return true;
  }

  std::function<void()> between_;
  uv_loop_t* loop_ = nullptr;
  unsigned own_jobs_ = 0;
  Phase phase_ = Phase::kPolling;
  LoopWatch before_poll_{[this] { return Pass(Phase::kPolling); }};
  LoopWatch after_poll_{[this] { return Pass(Phase::kElsewhere); }};
};

}  // namespace nbb::binding
