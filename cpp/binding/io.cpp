// For src/ to ask about the I/O in flight, review holds and run collections.

#include "binding/arguments.h"
#include "binding/context.h"
#include "binding/entry.h"

namespace nbb::binding {
namespace {

Napi::Value CountRequests(Context& context, const Args& /*args*/) {
  const Loop& loop = context.loop;
  return loop.trusted() ? FromSize(context.env, loop.requests()) : Napi::Value();
}

Napi::Value LoopPhase(Context& context, const Args& /*args*/) {
  return FromSize(context.env, static_cast<size_t>(context.loop.phase()));
}

Napi::Value WatchCanary(Context& context, const Args& args) {
  context.collector.canary = Napi::Weak(args[0].As<Napi::Object>());
  return {};
}

Napi::Value IsCanaryGone(Context& context, const Args& /*args*/) {
  return Napi::Boolean::New(context.env, IsGone(context.collector.canary));
}

Napi::Value CollectForExit(Context& context, const Args& /*args*/) {
  context.views.CollectForExit();
  return {};
}

Napi::Value AllowLastTurn(Context& context, const Args& /*args*/) {
  context.views.AllowLastTurn();
  return {};
}

Napi::Value OnReview(Context& context, const Args& args) {
  context.holds.Open(args[0].As<Napi::Function>(), args[1].As<Napi::Function>());
  return {};
}

Napi::Value OnCollectionDue(Context& context, const Args& args) {
  context.collector.Open(args[0].As<Napi::Function>(), ToSize(args[1]), ToSize(args[2]));
  return {};
}

Napi::Value NoteGarbage(Context& context, const Args& /*args*/) {
  context.collector.NoteGarbage();
  return {};
}

Napi::Value IsPrompting(Context& context, const Args& /*args*/) {
  return Napi::Boolean::New(context.env, context.collector.prompting);
}

Napi::Value SetPrompting(Context& context, const Args& args) {
  context.collector.prompting = ToBool(args[0]);
  return {};
}

Napi::Value OpenGcFlag(Context& context, const Args& args) {
  context.gc_flag.Open(args[0].As<Napi::Function>(), ToBool(args[1]));
  return {};
}

Napi::Value ClaimGcFlag(Context& context, const Args& /*args*/) {
  return Napi::Boolean::New(context.env, context.gc_flag.Claim());
}

Napi::Value ReleaseGcFlag(Context& context, const Args& /*args*/) {
  context.gc_flag.Release();
  return {};
}

}  // namespace

void DefineIo(Napi::Object exports) {
  Define<CountRequests>(exports, "countRequests");
  Define<LoopPhase>(exports, "loopPhase");
  Define<WatchCanary>(exports, "watchCanary");
  Define<IsCanaryGone>(exports, "isCanaryGone");
  Define<CollectForExit>(exports, "collectForExit");
  Define<AllowLastTurn>(exports, "allowLastTurn");
  Define<OnReview>(exports, "onReview");
  Define<OnCollectionDue>(exports, "onCollectionDue");
  Define<NoteGarbage>(exports, "noteGarbage");
  Define<IsPrompting>(exports, "isPrompting");
  Define<SetPrompting>(exports, "setPrompting");
  Define<OpenGcFlag>(exports, "openGcFlag");
  Define<ClaimGcFlag>(exports, "claimGcFlag");
  Define<ReleaseGcFlag>(exports, "releaseGcFlag");
}

}  // namespace nbb::binding
