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

  uv_handle_t* base() noexcept { return reinterpret_cast<uv_handle_t*>(&prepare); }

  uv_prepare_t prepare{};
  LoopWatch* watch = nullptr;
  napi_async_cleanup_hook_handle hook = nullptr;
};

uv_loop_s* LoopWatch::Open(Napi::Env env) {
  if (handle_ != nullptr) return handle_->prepare.loop;
  uv_loop_t* loop = nullptr;
  auto handle = std::make_unique<Handle>();
  if (napi_get_uv_event_loop(env, &loop) != napi_ok ||
      napi_add_async_cleanup_hook(env, Handle::Close, handle.get(), &handle->hook) != napi_ok) {
    throw Napi::Error::New(env);
  }
  handle_ = handle.release();
  handle_->watch = this;
  uv_prepare_init(loop, &handle_->prepare);
  handle_->prepare.data = handle_;
  uv_unref(handle_->base());
  return loop;
}

void LoopWatch::Start() noexcept {
  if (handle_ == nullptr) return;
  uv_prepare_start(&handle_->prepare, [](uv_prepare_t* prepare) {
    if (!static_cast<Handle*>(prepare->data)->watch->look_()) uv_prepare_stop(prepare);
  });
}

}  // namespace nbb::binding
