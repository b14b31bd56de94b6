#pragma once

#include <napi.h>

#include <cstddef>
#include <optional>
#include <span>

namespace nbb::binding {

// The memory of an ArrayBuffer or a view of one. It is valid until JavaScript runs again.
struct JsBytes {
  // Empty for any other value.
  static std::optional<JsBytes> Of(Napi::Value value) {
    const Napi::Env env = value.Env();
    void* data = nullptr;
    size_t size = 0;
    size_t offset = 0;
    napi_value array_buffer = value;
    napi_status status = napi_ok;
    if (value.IsTypedArray()) {
      status =
          napi_get_typedarray_info(env, value, nullptr, nullptr, nullptr, &array_buffer, &offset);
      // Asked as a Buffer, the size is in bytes whatever the type of the elements.
      if (status == napi_ok) status = napi_get_buffer_info(env, value, &data, &size);
    } else if (value.IsDataView()) {
      status = napi_get_dataview_info(env, value, &size, &data, &array_buffer, &offset);
    } else if (value.IsArrayBuffer()) {
      status = napi_get_arraybuffer_info(env, value, &data, &size);
    } else {
      return std::nullopt;
    }
    if (status != napi_ok) throw Napi::Error::New(env);
    auto* first = static_cast<std::byte*>(data);
    return JsBytes{{first, size}, size > 0 ? first - offset : nullptr, {env, array_buffer}};
  }

  static JsBytes Expect(Napi::Value value) {
    const std::optional<JsBytes> bytes = Of(value);
    if (!bytes) throw Napi::TypeError::New(value.Env(), "expected an ArrayBuffer or a view");
    return *bytes;
  }

  std::span<std::byte> bytes;
  const std::byte* base;  // where the ArrayBuffer starts; null when `bytes` is empty
  Napi::Value array_buffer;
};

}  // namespace nbb::binding
