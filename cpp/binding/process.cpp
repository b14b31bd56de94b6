// stats(), trim() and configure(), and the setting up of a thread.

#include "binding/arguments.h"
#include "binding/context.h"
#include "binding/entry.h"
#include "core/budget.h"
#include "core/warm_cache.h"
#include "platform/pages.h"

namespace nbb::binding {
namespace {

Napi::Value Start(Context& context, const Args& args) {
  const auto options = args[0].As<Napi::Object>();
  const bool is_node = ToBool(options.Get("isNode"));
  if (is_node) {
    context.loop.Trust(context.env);
    context.ledger.Age(context.loop.now_ms());
    context.fault_watch.Open(context.env);
  }
  if (!ToBool(options.Get("isMainThread"))) context.views.GuardExit(is_node);
  return {};
}

Napi::Value FindHandlesWith(Context& context, const Args& args) {
  context.gateway.AddHandleFinder(args[0].As<Napi::Function>());
  return {};
}

Napi::Value Listen(Context& context, const Args& args) {
  context.on_leak = Napi::Persistent(args[0].As<Napi::Function>());
  context.on_stray_write = Napi::Persistent(args[1].As<Napi::Function>());
  if (context.loop.trusted()) context.blocked_loop.Open(args[2].As<Napi::Function>());
  return {};
}

Napi::Value OnWake(Context& context, const Args& args) {
  std::erase_if(context.on_wake, [](const auto& serve) { return serve.Value().IsEmpty(); });
  context.on_wake.push_back(Napi::Weak(args[0].As<Napi::Function>()));
  return {};
}

Napi::Value Stats(Context& context, const Args& /*args*/) {
  const core::Counters& counters = core::counters;
  Napi::Object result = Napi::Object::New(context.env);
  const auto set = [&](const char* name, size_t value) {
    result.Set(name, FromSize(context.env, value));
  };
  set("liveBuffers", counters.live_buffers);
  set("liveBytes", counters.live_bytes);
  set("peakBytes", counters.peak_bytes);
  set("heldBytes", counters.held_bytes);
  set("uncollectedBytes", counters.uncollected_bytes);
  set("pooledBytes", counters.pooled_bytes);
  set("cachedBytes", core::warm_cache::Bytes());
  set("mappedBytes", counters.mapped_bytes);
  set("allocations", counters.allocations);
  set("leakedBuffers", counters.leaked_buffers);
  const auto has_entries = [](const MapHandle& map) { return map.entries.size() > 0; };
  set("openHandles",
      context.handles.count() + context.rings.size() + context.maps.CountIf(has_entries));
  set("tokens", counters.tokens);
  return result;
}

Napi::Value Trim(Context& context, const Args& /*args*/) {
  context.ledger.DropSlack();
  core::warm_cache::Clear();
  platform::TrimHeap();
  return {};
}

Napi::Value SetMaxBytes(Context& /*context*/, const Args& args) {
  core::Charge::SetLimit(args[0].IsNumber() ? ToSize(args[0]) : SIZE_MAX);
  core::warm_cache::FitBudget();
  return {};
}

}  // namespace

void DefineProcess(Napi::Object exports) {
  Define<Start>(exports, "start");
  Define<FindHandlesWith>(exports, "findHandlesWith");
  Define<Listen>(exports, "listen");
  Define<OnWake>(exports, "onWake");
  Define<Stats>(exports, "stats");
  Define<Trim>(exports, "trim");
  Define<SetMaxBytes>(exports, "setMaxBytes");
}

}  // namespace nbb::binding
