#pragma once

#include <napi.h>

#include <cstddef>
#include <initializer_list>
#include <span>

// How the binding calls JavaScript. No microtask runs afterwards, and an exception stays pending.
namespace nbb::binding {

// Calls a listener, if there is one and the thread can still run JavaScript. Null if it did not
// return.
inline napi_value Notify(const Napi::FunctionReference& listener,
                         std::initializer_list<napi_value> arguments) noexcept {
  if (listener.IsEmpty()) return nullptr;
  napi_env env = listener.Env();
  napi_value function = nullptr;
  napi_value receiver = nullptr;
  napi_value result = nullptr;
  if (napi_get_reference_value(env, listener, &function) != napi_ok || function == nullptr ||
      napi_get_undefined(env, &receiver) != napi_ok ||
      napi_call_function(env, receiver, function, arguments.size(), arguments.begin(), &result) !=
          napi_ok) {
    return nullptr;
  }
  return result;
}

// As Notify, from anywhere on the thread. If the answer is a Float64Array, `use` gets its elements.
template <typename Use>
void Ask(const Napi::FunctionReference& listener, bool argument, Use use) noexcept {
  if (listener.IsEmpty()) return;
  napi_env env = listener.Env();
  napi_handle_scope scope = nullptr;
  if (napi_open_handle_scope(env, &scope) != napi_ok) return;
  napi_value boolean = nullptr;
  napi_get_boolean(env, argument, &boolean);
  auto type = napi_int8_array;
  size_t count = 0;
  void* data = nullptr;
  napi_value answer = Notify(listener, {boolean});
  if (answer != nullptr &&
      napi_get_typedarray_info(env, answer, &type, &count, &data, nullptr, nullptr) == napi_ok &&
      type == napi_float64_array) {
    use(std::span(static_cast<double*>(data), count));
  }
  napi_close_handle_scope(env, scope);
}

inline void Tell(const Napi::FunctionReference& listener, bool argument = false) noexcept {
  Ask(listener, argument, [](std::span<double> /*answer*/) {});
}

// For a call from the loop itself, which no JavaScript is there to catch.
inline void RaiseAsUncaught(napi_env env) noexcept {
  bool pending = false;
  if (napi_is_exception_pending(env, &pending) != napi_ok || !pending) return;
  napi_handle_scope scope = nullptr;
  if (napi_open_handle_scope(env, &scope) != napi_ok) return;
  napi_value error = nullptr;
  if (napi_get_and_clear_last_exception(env, &error) == napi_ok) napi_fatal_exception(env, error);
  napi_close_handle_scope(env, scope);
}

}  // namespace nbb::binding
