#include "binding/holds.h"

#include <uv.h>

#include <exception>
#include <memory>
#include <utility>

#include "binding/context.h"

namespace nbb::binding {

// Looks at the loop each time it is about to wait, without keeping it alive. It owns itself,
// because a libuv handle takes a turn of the loop to close.
class Holds::IdleWatch {
 public:
  static IdleWatch* Open(Holds& holds) {
    auto self = std::make_unique<IdleWatch>();
    if (napi_add_async_cleanup_hook(holds.env_, Close, self.get(), &self->hook_) != napi_ok) {
      throw Napi::Error::New(holds.env_);
    }
    self->holds_ = &holds;
    uv_prepare_init(holds.loop_, &self->prepare_);
    self->prepare_.data = self.get();
    uv_unref(self->handle());
    return self.release();
  }

  void Start() noexcept {
    uv_prepare_start(&prepare_, [](uv_prepare_t* prepare) {
      Holds& holds = *static_cast<IdleWatch*>(prepare->data)->holds_;
      holds.ReleaseIfIdle();
      if (holds.holds_.empty()) uv_prepare_stop(prepare);
    });
  }

 private:
  uv_handle_t* handle() noexcept { return reinterpret_cast<uv_handle_t*>(&prepare_); }

  static void Close(napi_async_cleanup_hook_handle /*hook*/, void* data) {
    auto* self = static_cast<IdleWatch*>(data);
    self->holds_->watch_ = nullptr;
    uv_close(self->handle(), [](uv_handle_t* handle) {
      const std::unique_ptr<IdleWatch> closed(static_cast<IdleWatch*>(handle->data));
      napi_remove_async_cleanup_hook(closed->hook_);
    });
  }

  uv_prepare_t prepare_{};
  Holds* holds_ = nullptr;
  napi_async_cleanup_hook_handle hook_ = nullptr;
};

void Holds::TrustLoop() {
  if (loop_ != nullptr) return;
  if (napi_get_uv_event_loop(env_, &loop_) != napi_ok) throw Napi::Error::New(env_);
  watch_ = IdleWatch::Open(*this);
}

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
    if (watch_ != nullptr) watch_->Start();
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
