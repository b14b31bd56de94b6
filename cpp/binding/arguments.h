#pragma once

#include <napi.h>

#include <algorithm>
#include <cstddef>
#include <span>

#include "binding/context.h"
#include "binding/js_bytes.h"

// From JavaScript's values and to them. Arguments arrive checked by src/.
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

// The bytes of a handle, given by its id, or of a view.
inline std::span<std::byte> ToSource(Context& context, Napi::Value source) {
  return source.IsNumber() ? context.handles.Get(source).bytes() : JsBytes::Expect(source).bytes;
}

// What lies from the offset `start` on.
inline std::span<std::byte> From(std::span<std::byte> bytes, Napi::Value start) {
  return bytes.subspan(std::min(ToSize(start), bytes.size()));
}

// The two arguments from `index` on.
inline CurrentView ToCurrentView(const Args& args, size_t index) {
  return {args[index], static_cast<HoldUntil>(ToSize(args[index + 1]))};
}

}  // namespace nbb::binding
