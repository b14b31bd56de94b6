#include "binding/pins.h"

#include <cstddef>
#include <memory>
#include <optional>
#include <span>

#include "binding/call.h"
#include "binding/js_bytes.h"

namespace nbb::binding {
namespace {

template <core::Claim kClaim>
void Unpin(void* storage) {
  const core::Ref ref = core::Ref::Resume(static_cast<core::Storage*>(storage), kClaim);
}

void Locate(std::span<std::byte> bytes, nbb_memory& pin) noexcept {
  alignas(std::max_align_t) static std::byte nothing;
  pin.data = bytes.empty() ? &nothing : bytes.data();
  pin.size = pin.capacity = bytes.size();
  pin.flags = 0;
}

void PinStorage(const Stake& stake, nbb_memory& pin) noexcept {
  using core::Claim;
  core::Ref ref = stake.ref.Share();
  pin.release = ref.claim() == Claim::kOwner ? Unpin<Claim::kOwner> : Unpin<Claim::kKeeper>;
  pin.owner = ref.Forget();
}

}  // namespace

Napi::Value Pins::Publish() {
  const Napi::Env env = context_.env;
  id_key_ = Napi::Persistent(Napi::Symbol::New(env, "NativeByteBuffer.id"));
  abi_ = {NBB_ABI_VERSION, sizeof(nbb_core), this, PinFor};

  const Napi::Object entry = Napi::Object::New(env);
  entry.TypeTag(&nbb_core_tag);
  if (napi_wrap(env, entry, &abi_, nullptr, nullptr, nullptr) != napi_ok) {
    throw Napi::Error::New(env);
  }
  const Napi::Object global = env.Global();
  if (!global.Has(NBB_CORES_KEY)) {
    global.DefineProperty(Napi::PropertyDescriptor::Value(NBB_CORES_KEY, Napi::Array::New(env)));
  }
  const auto cores = global.Get(NBB_CORES_KEY).As<Napi::Array>();
  cores.Set(cores.Length(), entry);
  return id_key_.Value();
}

nbb_pin_status Pins::PinFor(void* pins, napi_env caller, napi_value value, bool or_ordinary,
                            nbb_memory* pin) {
  Pins& self = *static_cast<Pins*>(pins);
  const Napi::Env env = self.context_.env;
  const nbb_pin_status status = Guarded(env, NBB_PIN_THREW, [&] {
    return self.Pin({env, value}, or_ordinary, *pin) ? NBB_PIN_OK : NBB_PIN_NOT_MINE;
  });
  // Each addon has an env of its own, and only the caller's is looked at when its call returns.
  napi_value error = nullptr;
  if (status == NBB_PIN_THREW && napi_get_and_clear_last_exception(env, &error) == napi_ok) {
    napi_throw(caller, error);
  }
  return status;
}

bool Pins::Pin(Napi::Value value, bool or_ordinary, nbb_memory& pin) {
  const std::optional<JsBytes> view = JsBytes::Of(value);
  if (!view) return PinHandle(value, pin);

  if (const Stake* stake = context_.views.Find(view->base)) {
    PinStorage(*stake, pin);
  } else if (!or_ordinary) {
    return false;
  } else if (Views::IsDetached(view->array_buffer)) {
    throw core::Error(core::kClosed, "the ArrayBuffer is detached");
  } else {
    PinOrdinary(view->array_buffer, pin);
  }
  Locate(view->bytes, pin);
  return true;
}

bool Pins::PinHandle(Napi::Value value, nbb_memory& pin) {
  if (!value.IsObject()) return false;
  const Napi::Value id = value.As<Napi::Object>().Get(id_key_.Value());
  if (!id.IsNumber()) return false;
  // Anything can claim an id. Only the object that it was given to is that handle.
  const Handle* handle = context_.handles.Find(ToSize(id));
  if (handle == nullptr) return false;
  const Napi::Object object = handle->object.Value();
  if (object.IsEmpty() || !object.StrictEquals(value)) return false;
  PinStorage(handle->stake, pin);
  Locate(handle->bytes(), pin);
  return true;
}

void Pins::PinOrdinary(Napi::Value array_buffer, nbb_memory& pin) {
  struct Ticket {
    Mailbox::Address home;
    uint64_t id;
  };
  auto ticket = std::make_unique<Ticket>(Ticket{context_.mailbox.address(), ++last_id_});
  ordinary_.emplace(ticket->id, Napi::Persistent(array_buffer.As<Napi::Object>()));
  pin.owner = ticket.release();
  pin.release = [](void* owner) {
    const std::unique_ptr<Ticket> ticket(static_cast<Ticket*>(owner));
    Mailbox::Post(ticket->home, Mailbox::Delivery::kAtOnce,
                  [id = ticket->id](Context& context) { context.pins.ordinary_.erase(id); });
  };
}

}  // namespace nbb::binding
