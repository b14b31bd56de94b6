// The least addon that exports memory. Its module is that one value.

#include <native_byte_buffer.hpp>

NAPI_MODULE_INIT() {
  static_cast<void>(exports);
  static char text[] = "kept";
  return nbb::Export(env, text, sizeof text - 1, [](void* /*data*/) {});
}
