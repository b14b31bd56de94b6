#pragma once

#include <napi.h>

#include <cstddef>
#include <exception>
#include <initializer_list>
#include <new>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "binding/context.h"
#include "binding/js_bytes.h"
#include "core/error.h"

// How JavaScript and the binding call each other. Arguments arrive checked by src/.
namespace nbb::binding {

using Args = Napi::CallbackInfo;

inline size_t ToSize(Napi::Value value) {
  return static_cast<size_t>(value.As<Napi::Number>().Int64Value());
}

inline int ToInt(Napi::Value value) { return value.As<Napi::Number>().Int32Value(); }

inline double ToDouble(Napi::Value value) { return value.As<Napi::Number>().DoubleValue(); }

inline bool ToBool(Napi::Value value) { return value.As<Napi::Boolean>().Value(); }

inline Napi::Value FromSize(Napi::Env env, size_t size) {
  return Napi::Number::New(env, static_cast<double>(size));
}

// A failed system call gives JavaScript its errno value, negated, as libuv does.
inline Napi::Value FromErrno(Napi::Env env, int error) { return Napi::Number::New(env, -error); }

// Calls a listener, if there is one and the thread can still run JavaScript.
inline void Notify(const Napi::FunctionReference& listener,
                   std::initializer_list<napi_value> arguments) {
  if (listener.IsEmpty()) return;
  const Napi::Env env = listener.Env();
  napi_value ignored = nullptr;
  napi_call_function(env, env.Undefined(), listener.Value(), arguments.size(), arguments.begin(),
                     &ignored);
}

// Calls a function of src/ from the loop itself, with the array that `arguments(env)` makes. No
// microtask runs afterwards. Gives its result if that is a boolean.
template <typename Arguments>
std::optional<bool> CallBetweenCallbacks(const Napi::FunctionReference& function,
                                         Arguments arguments) noexcept {
  if (function.IsEmpty()) return std::nullopt;
  const Napi::Env env = function.Env();
  try {
    const Napi::HandleScope scope(env);
    const auto values = arguments(env);
    napi_value result = nullptr;
    bool answer = false;
    if (napi_call_function(env, env.Undefined(), function.Value(), values.size(), values.data(),
                           &result) != napi_ok) {
      napi_get_and_clear_last_exception(env, &result);
    } else if (napi_get_value_bool(env, result, &answer) == napi_ok) {
      return answer;
    }
    return std::nullopt;
  } catch (const std::exception&) {
    return std::nullopt;  // The thread is stopping, or the next turn may have more memory.
  }
}

// Runs `body`. If that fails, a JavaScript exception is pending and the result is `failed`.
template <typename Result, typename Body>
Result Guarded(Napi::Env env, Result failed, Body body) {
  try {
    return body();
  } catch (const core::Error& error) {
    napi_throw_error(env, error.code(), error.what());
  } catch (const std::bad_alloc&) {
    napi_throw_error(env, core::kLimit, "cannot allocate: the system is out of memory");
  } catch (const Napi::Error& error) {
    error.ThrowAsJavaScriptException();
  } catch (const std::exception& error) {
    napi_throw_error(env, core::kLimit, error.what());  // A length or a system resource.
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
    try {
      return Function(context, args);
    } catch (const core::Error& error) {
      if (std::string_view(error.code()) != core::kLimit || !context.holds.ReleaseCollected())
        throw;
    }
    return Function(context, args);  // The failed call changed nothing, and now there is more room.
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

// Makes `object` a handle, and returns its id.
inline Napi::Value OpenHandle(Context& context, Napi::Value object, Stake stake, Extent extent) {
  return FromSize(context.env, context.handles.Open(object, std::move(stake), extent).id);
}

// Makes `object` a handle of the ring that `port` is for, and returns its id and the ring's size.
Napi::Value JoinRing(Context& context, Napi::Value object, const core::Ring::Port& port);

// The bytes of a handle, given by its id, or of a view.
inline std::span<std::byte> ToSource(Context& context, Napi::Value source) {
  return source.IsNumber() ? context.handles.Get(source).bytes() : JsBytes::Expect(source).bytes;
}

// What lies from the offset `start` on.
inline std::span<std::byte> From(std::span<std::byte> bytes, Napi::Value start) {
  return bytes.subspan(std::min(ToSize(start), bytes.size()));
}

// Makes `object` the first handle of new storage, and returns its id. `pressing` is Stake::First's.
Napi::Value OpenFresh(Context& context, Napi::Value object, core::Ref ref, size_t length, bool zero,
                      size_t pressing = SIZE_MAX);

// The two arguments from `index` on.
inline CurrentView ToCurrentView(const Args& args, size_t index) {
  return {args[index], static_cast<Io>(ToSize(args[index + 1]))};
}

}  // namespace nbb::binding
