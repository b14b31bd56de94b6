/* The C ABI of native-byte-buffer: the only types that cross between its binary and yours.
 * native_byte_buffer.hpp is the convenient way to use it.
 *
 * Within one ABI version, a struct with a `struct_size` may gain fields at its end, and nothing
 * else changes. An nbb_export or nbb_core travels as a JavaScript object that carries its type tag
 * and wraps (napi_wrap) a pointer to it. */
#ifndef NATIVE_BYTE_BUFFER_H_
#define NATIVE_BYTE_BUFFER_H_

#include <node_api.h>
#include <stdbool.h>

#include "native_byte_buffer_memory.h"

/* Memory on its way to NativeByteBuffer.adopt(). */
typedef struct nbb_export {
  uint32_t abi_version;
  uint32_t struct_size;
  nbb_memory memory; /* empty once taken */
  /* Moves `memory` out. Called on the JavaScript thread, and cannot fail. */
  nbb_memory (*take)(struct nbb_export* self);
} nbb_export;

static const napi_type_tag nbb_export_tag = {0x6e62622e6578706fULL, 0x9c41d7a3b85e02f6ULL};

typedef uint32_t nbb_lookup;
#define NBB_FOUND 0U    /* the caller has the result, and must release it */
#define NBB_NOT_MINE 1U /* nothing was thrown */
#define NBB_THREW 2U    /* a JavaScript exception is pending in `env` */

/* One loaded copy of the package, on one JavaScript thread, until that thread's exit hooks run. Its
 * functions are for that thread, and `env` is the caller's own. */
typedef struct nbb_core {
  uint32_t abi_version;
  uint32_t struct_size;
  void* context;
  /* Pins one of this copy's handles, or a view of its storage. A pin's `data` is never null. */
  nbb_lookup (*pin)(void* context, napi_env env, napi_value value, nbb_memory* pin);
  /* References any ArrayBuffer or view. For a value that no copy's `pin` has claimed. */
  nbb_lookup (*pin_ordinary)(void* context, napi_env env, napi_value value, nbb_memory* pin);
  nbb_lookup (*open_pool)(void* context, napi_env env, napi_value value, nbb_pool** pool);
  nbb_lookup (*open_ring)(void* context, napi_env env, napi_value value, nbb_ring** ring);
} nbb_core;

static const napi_type_tag nbb_core_tag = {0x6e62622e636f7265ULL, 0x3f8a61c20d97e4b5ULL};

/* globalThis[NBB_CORES_KEY] is a non-enumerable array with the nbb_core of each loaded copy. */
#define NBB_CORES_KEY "native-byte-buffer.cores"

/* The struct behind `value`, or null when `value` does not carry `tag`. */
static inline void* nbb_unwrap(napi_env env, napi_value value, const napi_type_tag* tag) {
  napi_valuetype type = napi_undefined;
  bool tagged = false;
  void* result = NULL;
  if (napi_typeof(env, value, &type) != napi_ok || type != napi_object ||
      napi_check_object_type_tag(env, value, tag, &tagged) != napi_ok || !tagged ||
      napi_unwrap(env, value, &result) != napi_ok) {
    return NULL;
  }
  return result;
}

#endif /* NATIVE_BYTE_BUFFER_H_ */
