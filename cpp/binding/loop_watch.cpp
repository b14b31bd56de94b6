#include "binding/loop_watch.h"

#include <uv.h>

#include <memory>

namespace nbb::binding {

// It owns itself, because a libuv handle takes a turn of the loop to close.
struct LoopWatch::Handle {
  static void Close(napi_async_cleanup_hook_handle /*hook*/, void* data) {
    auto* self = static_cast<Handle*>(data);
    self->watch->handle_ = nullptr;
    uv_close(self->base(), [](uv_handle_t* base) {
      const std::unique_ptr<Handle> closed(static_cast<Handle*>(base->data));
      napi_remove_async_cleanup_hook(closed->hook);
    });
  }

  template <typename Uv, int (*Stop)(Uv*)>
  static void Look(Uv* uv) {
    if (!static_cast<Handle*>(uv->data)->watch->look_()) Stop(uv);
  }

  uv_handle_t* base() noexcept {
    return when == When::kBeforePoll ? reinterpret_cast<uv_handle_t*>(&prepare)
                                     : reinterpret_cast<uv_handle_t*>(&check);
  }

  When when = When::kBeforePoll;
  uv_prepare_t prepare{};
  uv_check_t check{};
  LoopWatch* watch = nullptr;
  napi_async_cleanup_hook_handle hook = nullptr;
};

uv_loop_s* LoopWatch::Open(Napi::Env env, When when) {
  if (handle_ != nullptr) return handle_->base()->loop;
  uv_loop_t* loop = nullptr;
  auto handle = std::make_unique<Handle>();
  if (napi_get_uv_event_loop(env, &loop) != napi_ok ||
      napi_add_async_cleanup_hook(env, Handle::Close, handle.get(), &handle->hook) != napi_ok) {
    throw Napi::Error::New(env);
  }
  handle_ = handle.release();
  handle_->watch = this;
  handle_->when = when;
  if (when == When::kBeforePoll) {
    uv_prepare_init(loop, &handle_->prepare);
  } else {
    uv_check_init(loop, &handle_->check);
  }
  handle_->base()->data = handle_;
  uv_unref(handle_->base());
  return loop;
}

void LoopWatch::Start() noexcept {
  if (handle_ == nullptr) return;
  if (handle_->when == When::kBeforePoll) {
    uv_prepare_start(&handle_->prepare, Handle::Look<uv_prepare_t, uv_prepare_stop>);
  } else {
    uv_check_start(&handle_->check, Handle::Look<uv_check_t, uv_check_stop>);
  }
}

}  // namespace nbb::binding
