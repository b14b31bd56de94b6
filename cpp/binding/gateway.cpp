#include "binding/gateway.h"

#include <memory>
#include <optional>
#include <utility>

#include "binding/context.h"
#include "binding/entry.h"
#include "binding/js_bytes.h"
#include "core/abi.h"
#include "core/mapped_storage.h"

namespace nbb::binding {

template <typename Result, bool (Gateway::*Open)(Napi::Value, Result*)>
nbb_lookup Gateway::Serve(void* gateway, napi_env caller, napi_value value, Result* result) {
  Gateway& self = *static_cast<Gateway*>(gateway);
  const Napi::Env env = self.context_.env;
  const nbb_lookup outcome = Guarded(env, NBB_THREW, [&] {
    return (self.*Open)({env, value}, result) ? NBB_FOUND : NBB_NOT_MINE;
  });
  // Each addon has an env of its own, and only the caller's is looked at when its call returns.
  napi_value error = nullptr;
  if (outcome == NBB_THREW && napi_get_and_clear_last_exception(env, &error) == napi_ok) {
    napi_throw(caller, error);
  }
  return outcome;
}

Napi::Value Gateway::Publish() {
  const Napi::Env env = context_.env;
  id_key_ = Napi::Persistent(Napi::Symbol::New(env, "NativeByteBuffer.id"));
  abi_ = {NBB_ABI_VERSION,
          sizeof(nbb_core),
          this,
          Serve<nbb_memory, &Gateway::Pin>,
          Serve<nbb_memory, &Gateway::PinOrdinary>,
          Serve<nbb_pool*, &Gateway::OpenPool>,
          Serve<nbb_ring*, &Gateway::OpenRing>};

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
  cores_ = Napi::Persistent(cores);
  return id_key_.Value();
}

nbb_memory Gateway::PinInOtherCopy(Napi::Value view) const {
  const Napi::Env env = context_.env;
  const Napi::Array cores = cores_.Value();
  nbb_memory pin{};
  for (uint32_t i = 0; cores.Length() > 1 && i < cores.Length(); ++i) {
    const auto* core = static_cast<const nbb_core*>(nbb_unwrap(env, cores.Get(i), &nbb_core_tag));
    if (core == nullptr || core == &abi_ || core->abi_version != NBB_ABI_VERSION) continue;
    const nbb_lookup outcome = core->pin(core->context, env, view, &pin);
    if (outcome == NBB_THREW) throw Napi::Error::New(env);
    if (outcome == NBB_FOUND) break;
  }
  return pin;
}

void Gateway::AddHandleFinder(Napi::Function id_of) {
  std::erase_if(finders_, [](const auto& finder) { return finder.Value().IsEmpty(); });
  finders_.insert(finders_.begin(), Napi::Weak(id_of));
}

const Handle* Gateway::FindHandle(Napi::Value value) {
  if (!value.IsObject()) return nullptr;
  // To ask runs JavaScript, which costs more than all the rest of a pin.
  const Napi::Object repeated = repeated_.Value();
  if (!repeated.IsEmpty() && repeated.StrictEquals(value)) {
    if (const Handle* handle = context_.handles.Find(repeated_id_)) return handle;
  }
  for (const Napi::FunctionReference& finder : finders_) {
    const Napi::Function id_of = finder.Value();
    int64_t answer = 0;
    if (id_of.IsEmpty() ||
        napi_get_value_int64(context_.env, id_of.Call({value}), &answer) != napi_ok) {
      continue;
    }
    const auto id = static_cast<uint64_t>(answer);
    if (std::exchange(last_found_, id) == id) {
      repeated_ = Napi::Weak(value.As<Napi::Object>());
      repeated_id_ = id;
    }
    return context_.handles.Find(id);
  }
  return nullptr;
}

uint64_t Gateway::ClaimedId(Napi::Value value) const {
  if (!value.IsObject()) return 0;
  int64_t id = 0;
  napi_get_value_int64(context_.env, value.As<Napi::Object>().Get(id_key_.Value()), &id);
  return static_cast<uint64_t>(id);
}

bool Gateway::Pin(Napi::Value value, nbb_memory* pin) {
  if (const std::optional<JsBytes> view = JsBytes::Of(value)) {
    const ThreadRef* storage = context_.views.Find(view->base);
    if (storage == nullptr) return false;
    core::MappedStorage::CheckIntact(storage->ref);
    *pin = core::abi::ToMemory(storage->ref.Share(), view->bytes);
    return true;
  }
  const Handle* handle = FindHandle(value);
  if (handle == nullptr) return false;
  core::MappedStorage::CheckIntact(handle->storage.ref);
  *pin = core::abi::ToMemory(handle->storage.ref.Share(), handle->bytes());
  return true;
}

bool Gateway::PinOrdinary(Napi::Value value, nbb_memory* pin) {
  struct Ticket {
    Mailbox::Address home;
    uint64_t id;
  };
  const std::optional<JsBytes> view = JsBytes::Of(value);
  if (!view) return false;
  if (Views::IsDetached(view->array_buffer)) {
    throw core::Error(core::kClosed, "the ArrayBuffer is detached");
  }
  auto ticket = std::make_unique<Ticket>(Ticket{context_.mailbox.address(), ++last_id_});
  ordinary_.emplace(ticket->id, Napi::Persistent(view->array_buffer.As<Napi::Object>()));
  *pin = core::abi::Describe(view->bytes);
  pin->owner = ticket.release();
  pin->release = [](void* owner) {
    const std::unique_ptr<Ticket> ticket(static_cast<Ticket*>(owner));
    Mailbox::Post(ticket->home, Mailbox::Delivery::kAtOnce,
                  [id = ticket->id](Context& context) { context.gateway.ordinary_.erase(id); });
  };
  return true;
}

bool Gateway::OpenPool(Napi::Value value, nbb_pool** pool) {
  const Pool* found = context_.pools.Find(ClaimedId(value), value);
  if (found != nullptr) *pool = core::abi::OpenPool(found->blocks);
  return found != nullptr;
}

bool Gateway::OpenRing(Napi::Value value, nbb_ring** ring) {
  const RingHandle* found = context_.rings.Find(ClaimedId(value), value);
  if (found != nullptr) *ring = core::abi::OpenRing(found->port);
  return found != nullptr;
}

}  // namespace nbb::binding
