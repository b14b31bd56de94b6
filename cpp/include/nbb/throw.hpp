#ifndef NBB_THROW_HPP_
#define NBB_THROW_HPP_

#include <node_api.h>

namespace nbb::detail {

// Leaves an Error pending, with `code`, and with `reason` unless that is null. One that is pending
// already stays.
inline void ThrowCoded(napi_env env, const char* code, const char* reason, const char* message) {
  const auto text = [env](const char* characters) {
    napi_value value = nullptr;
    napi_create_string_utf8(env, characters, NAPI_AUTO_LENGTH, &value);
    return value;
  };
  napi_value error = nullptr;
  if (napi_create_error(env, text(code), text(message), &error) != napi_ok) return;
  if (reason != nullptr) napi_set_named_property(env, error, "reason", text(reason));
  napi_throw(env, error);
}

}  // namespace nbb::detail

#endif  // NBB_THROW_HPP_
