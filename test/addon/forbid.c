/* Linked into a copy of the core, it answers as Electron's Node-API does. */

#include <node_api.h>

napi_status napi_create_external_buffer(napi_env env, size_t length, void* data,
                                        napi_finalize finalize, void* hint, napi_value* result) {
  (void)env, (void)length, (void)data, (void)finalize, (void)hint, (void)result;
  return napi_no_external_buffers_allowed;
}
