#include "binding/holds.h"

#include <uv.h>

#include <exception>
#include <utility>

#include "binding/context.h"

namespace nbb::binding {

unsigned Holds::Requests() const noexcept {
  return loop_ != nullptr ? loop_->active_reqs.count : 0;
}

bool Holds::MayBeInUse(unsigned requests_then, bool same_tick) const noexcept {
  if (loop_ == nullptr) return true;
  const bool none_started = same_tick && Requests() == requests_then;
  return !Idle() && !none_started;
}

void Holds::Add(Napi::Value array_buffer, Stake stake) noexcept {
  try {
    const uint64_t id = ++last_id_;
    Napi::ObjectReference watched = OnCollected<Collected>(array_buffer, mailbox_, id);
    Hold& hold = holds_[id];
    hold.array_buffer = std::move(watched);
    std::swap(hold.stake, stake);
    watch_.Start();
  } catch (const std::exception&) {
    stake.ref.Forget();  // A hold that cannot be tracked has to last for good.
  }
}

void Holds::Clear() noexcept {
  // Not clear(), which takes as long as the table has ever been large.
  holds_ = decltype(holds_)();
}

void Holds::Collected(Context& context, uint64_t id) { context.holds.holds_.erase(id); }

}  // namespace nbb::binding
