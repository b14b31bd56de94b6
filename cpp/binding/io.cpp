// For src/ to ask about the I/O in flight, end holds and run minor collections.

#include "binding/call.h"

namespace nbb::binding {
namespace {

Napi::Value CountRequests(Context& context, const Args& /*args*/) {
  const Loop& loop = context.loop;
  return loop.trusted() ? FromSize(context.env, loop.requests()) : Napi::Value();
}

Napi::Value IsPolling(Context& context, const Args& /*args*/) {
  return Napi::Boolean::New(context.env, context.loop.polling());
}

Napi::Value OnReview(Context& context, const Args& args) {
  context.holds.Open(args[0].As<Napi::Function>());
  return {};
}

Napi::Value OnCollectionDue(Context& context, const Args& args) {
  context.collector.Open(args[0].As<Napi::Function>(), args[1].As<Napi::Function>());
  return {};
}

Napi::Value CountGarbage(Context& context, const Args& args) {
  context.collector.CountGarbage(ToSize(args[0]));
  return {};
}

Napi::Value ClaimGcFlag(Context& context, const Args& /*args*/) {
  return Napi::Boolean::New(context.env, context.collector.ClaimFlag());
}

Napi::Value ReleaseGcFlag(Context& context, const Args& /*args*/) {
  context.collector.ReleaseFlag();
  return {};
}

Napi::Value TakeNewestHold(Context& context, const Args& /*args*/) {
  return FromSize(context.env, context.holds.TakeNewest());
}

Napi::Value IsHeld(Context& context, const Args& args) {
  return Napi::Boolean::New(context.env, context.holds.Has(ToSize(args[0])));
}

Napi::Value AwaitCollection(Context& context, const Args& args) {
  return Napi::Boolean::New(context.env, context.holds.AwaitCollection(ToSize(args[0])));
}

Napi::Value EndHold(Context& context, const Args& args) {
  context.holds.End(ToSize(args[0]));
  return {};
}

}  // namespace

void DefineIo(Napi::Object exports) {
  Define<CountRequests>(exports, "countRequests");
  Define<IsPolling>(exports, "isPolling");
  Define<OnReview>(exports, "onReview");
  Define<OnCollectionDue>(exports, "onCollectionDue");
  Define<CountGarbage>(exports, "countGarbage");
  Define<ClaimGcFlag>(exports, "claimGcFlag");
  Define<ReleaseGcFlag>(exports, "releaseGcFlag");
  Define<TakeNewestHold>(exports, "takeNewestHold");
  Define<IsHeld>(exports, "isHeld");
  Define<AwaitCollection>(exports, "awaitCollection");
  Define<EndHold>(exports, "endHold");
}

}  // namespace nbb::binding
