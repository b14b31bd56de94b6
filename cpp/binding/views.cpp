#include "binding/views.h"

#include <memory>
#include <utility>

#include "binding/context.h"
#include "core/budget.h"
#include "core/error.h"

namespace nbb::binding {

// Owned by the engine's finalizer call, which comes exactly once: inside the detach, a turn later
// or on another thread, depending on the runtime. It holds no storage, so a late call can touch
// no block that has a new owner.
struct Views::Finalizer {
  static void Run(napi_env /*env*/, void* /*data*/, void* hint) {
    const std::unique_ptr<Finalizer> self(static_cast<Finalizer*>(hint));
    if (!self->wanted) return;
    Mailbox::Post(self->mailbox, Mailbox::Delivery::kLater,
                  [key = self->key](Context& context) { context.views.Finalized(context, key); });
  }

  Mailbox::Address mailbox;
  Key key;
  bool wanted = true;
};

Views::Made Views::Make(Stake stake, std::span<std::byte> bytes, uint64_t handle) {
  const Key key{reinterpret_cast<uintptr_t>(bytes.data()), ++last_serial_};
  auto finalizer = std::make_unique<Finalizer>(Finalizer{mailbox_.address(), key});
  const auto entry = views_.try_emplace(key).first;
  View& view = entry->second;
  view = {std::move(stake), bytes.size(), handle, finalizer.release(), {}};
  view.stake.pressure->Cover(view.length);

  napi_value buffer = nullptr;
  const napi_status status = napi_create_external_buffer(env_, bytes.size(), bytes.data(),
                                                         Finalizer::Run, view.finalizer, &buffer);
  if (status != napi_ok) {
    // These come before the engine takes the finalizer. After any other failure it may run it.
    if (status == napi_no_external_buffers_allowed || status == napi_pending_exception ||
        status == napi_cannot_run_js) {
      finalizer.reset(view.finalizer);
    }
    Erase(entry);
    if (status != napi_no_external_buffers_allowed) throw Napi::Error::New(env_);
    throw core::Error(core::kUnsupported,
                      "this runtime forbids external ArrayBuffers, as Electron 21 and later do, "
                      "so native memory cannot be lent to JavaScript");
  }

  if (guard_exit_) {
    RearmExitHook();
    view.array_buffer = Napi::Weak<Napi::Object>(Napi::TypedArray(env_, buffer).ArrayBuffer());
  }
  return {key, Napi::Value(env_, buffer)};
}

void Views::Detach(const Key& key, Napi::Value array_buffer) noexcept {
  const auto entry = views_.find(key);
  if (entry == views_.end() || IsDetached(array_buffer)) return;

  // The ArrayBuffer is attached and in our hands, so its finalizer cannot be running.
  Finalizer& finalizer = *entry->second.finalizer;
  finalizer.wanted = false;
  if (napi_detach_arraybuffer(env_, array_buffer) == napi_ok) {
    Erase(entry);
  } else {
    finalizer.wanted = true;
  }
}

const Stake* Views::Find(const void* address) const noexcept {
  const Key first{reinterpret_cast<uintptr_t>(address), 0};
  const auto entry = views_.lower_bound(first);
  if (entry == views_.end() || entry->first.address != first.address) return nullptr;
  return &entry->second.stake;
}

bool Views::IsDetached(Napi::Value array_buffer) noexcept {
  bool detached = true;
  napi_is_detached_arraybuffer(array_buffer.Env(), array_buffer, &detached);
  return detached;
}

void Views::Clear() noexcept {
  while (!views_.empty()) Erase(views_.begin());
}

void Views::Erase(Table::iterator view) noexcept {
  view->second.stake.pressure->Uncover(view->second.length);
  views_.erase(view);
}

void Views::Finalized(Context& context, const Key& key) {
  const auto entry = views_.find(key);
  if (entry == views_.end()) return;
  const uint64_t handle = entry->second.handle;
  Erase(entry);
  context.handles.ViewFinalized(handle, key);
}

// Node gives each external buffer an exit hook that detaches and finalizes it, wherever its memory
// is by then. Hooks run newest first, so ours is renewed after every view to see them as they were.
void Views::RearmExitHook() noexcept {
  if (exit_hook_armed_) napi_remove_env_cleanup_hook(env_, AbandonMoved, this);
  exit_hook_armed_ = napi_add_env_cleanup_hook(env_, AbandonMoved, this) == napi_ok;
}

// A view whose own ArrayBuffer is detached or gone, and which was not finalized, may be on another
// thread. Nothing will ever say when that ends, so its storage stays for good.
void Views::AbandonMoved(void* self) {
  Views& views = *static_cast<Views*>(self);
  Mailbox& mailbox = Context::Of(views.env_).mailbox;
  mailbox.Drain();
  mailbox.Close();
  for (auto& [key, view] : views.views_) {
    const Napi::HandleScope scope(views.env_);
    const Napi::Object array_buffer = view.array_buffer.Value();
    if (!array_buffer.IsEmpty() && !IsDetached(array_buffer)) continue;
    view.stake.ref.Forget();
    ++core::counters.leaked_buffers;
  }
}

}  // namespace nbb::binding
