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
    if (id >= next_sweep_) ReleaseCollected();
    Napi::ObjectReference watched = OnCollected<Collected>(array_buffer, mailbox_, id);
    Hold& hold = holds_[id];
    hold.array_buffer = std::move(watched);
    std::swap(hold.stake, stake);
    watch_.Start();
  } catch (const std::exception&) {
    stake.ref.Forget();  // A hold that cannot be tracked has to last for good.
  }
}

bool Holds::ReleaseCollected() {
  const size_t released = std::erase_if(
      holds_, [](const auto& entry) { return entry.second.array_buffer.Value().IsEmpty(); });
  next_sweep_ = last_id_ + holds_.size() / 8;  // so that sweeping takes constant time for each hold
  return released > 0;
}

void Holds::Clear() noexcept {
  next_sweep_ = 0;
  // Not clear(), which takes as long as the table has ever been large.
  holds_ = decltype(holds_)();
}

void Holds::Collected(Context& context, uint64_t id) { context.holds.holds_.erase(id); }

}  // namespace nbb::binding
