#include <napi.h>
#include <nbb/keep_loaded.hpp>

#include <memory>

#include "binding/context.h"
#include "binding/entry.h"

namespace {

Napi::Object Init(Napi::Env env, Napi::Object exports) {
  using nbb::binding::Context;
  nbb::detail::KeepLoaded();
  env.SetInstanceData(std::make_unique<Context>(env).release());
  Context& context = Context::Of(env);
  // Exit hooks run newest first, so this one comes before the mailbox's own goes.
  const auto shut_down = [](void* self) { static_cast<Context*>(self)->Shutdown(); };
  if (napi_add_env_cleanup_hook(env, shut_down, &context) != napi_ok) throw Napi::Error::New(env);

  exports.Set("idKey", context.gateway.Publish());
  nbb::binding::DefineBudgets(exports);
  nbb::binding::DefineBuffer(exports);
  nbb::binding::DefineFile(exports);
  nbb::binding::DefineIo(exports);
  nbb::binding::DefineMappings(exports);
  nbb::binding::DefinePools(exports);
  nbb::binding::DefineProcess(exports);
  nbb::binding::DefineRings(exports);
  nbb::binding::DefineSortedMaps(exports);
  nbb::binding::DefineText(exports);
  nbb::binding::DefineTokens(exports);
  nbb::binding::DefineVector(exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(native_byte_buffer, Init)
