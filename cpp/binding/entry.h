#pragma once

#include <napi.h>
#include <nbb/throw.hpp>

#include <exception>
#include <new>

#include "binding/arguments.h"
#include "binding/context.h"
#include "core/error.h"

// How JavaScript calls the binding.
namespace nbb::binding {

// Runs `body`. If that fails, a JavaScript exception is pending and the result is `failed`.
template <typename Result, typename Body>
Result Guarded(Napi::Env env, Result failed, Body body) {
  try {
    return body();
  } catch (const core::Error& error) {
    detail::ThrowCoded(env, error.code(), error.reason(), error.what());
  } catch (const std::bad_alloc&) {
    detail::ThrowCoded(env, core::kLimit, core::kMemory,
                       "cannot allocate: the system is out of memory");
  } catch (const Napi::Error& error) {
    error.ThrowAsJavaScriptException();
  } catch (const std::exception& error) {
    detail::ThrowCoded(env, core::kLimit, core::kMemory,
                       error.what());  // A length or a system resource.
  }
  return failed;
}

// A plain callback, since even gathering many arguments allocates, and has to be guarded.
template <Napi::Value (*Function)(Context&, const Args&)>
napi_value Entry(napi_env env, napi_callback_info info) {
  return Guarded(env, Napi::Value(), [&] {
    const Args args(env, info);
    Context& context = Context::Of(env);
    context.holds.ReleaseIfIdle();
    // A call that maxBytes has refused changed nothing.
    for (int attempt = 0;;) {
      try {
        return Function(context, args);
      } catch (const core::Error& error) {
        if (!context.MakeRoom(error, attempt) || context.env.IsExceptionPending()) throw;
      }
    }
  });
}

template <Napi::Value (*Function)(Context&, const Args&)>
void Define(Napi::Object exports, const char* name) {
  napi_value function = nullptr;
  if (napi_create_function(exports.Env(), name, NAPI_AUTO_LENGTH, Entry<Function>, nullptr,
                           &function) != napi_ok) {
    throw Napi::Error::New(exports.Env());
  }
  exports.Set(name, function);
}

// Each is in the file of its name. src/native/binding.ts declares what they define.
void DefineBudgets(Napi::Object exports);
void DefineBuffer(Napi::Object exports);
void DefineFile(Napi::Object exports);
void DefineIo(Napi::Object exports);
void DefineMappings(Napi::Object exports);
void DefinePools(Napi::Object exports);
void DefineProcess(Napi::Object exports);
void DefineRings(Napi::Object exports);
void DefineSortedMaps(Napi::Object exports);
void DefineText(Napi::Object exports);
void DefineTokens(Napi::Object exports);
void DefineVector(Napi::Object exports);

}  // namespace nbb::binding
