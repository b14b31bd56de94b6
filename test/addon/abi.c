/* Version 1 of the ABI, as addons that are already built have it on a 64-bit system. A field may be
 * added at the end of a struct that has a `struct_size`. No line here may ever change. */

#include <native_byte_buffer.h>
#include <stddef.h>

#define AT(type, field, offset) _Static_assert(offsetof(type, field) == (offset), #type "." #field)

_Static_assert(NBB_ABI_VERSION == 1 && NBB_MEMORY_EXCLUSIVE == 1, "constants");
_Static_assert(NBB_OK == 0 && NBB_FULL == 1 && NBB_CLOSED == 2 && NBB_LIMIT == 3, "nbb_status");
_Static_assert(NBB_FOUND == 0 && NBB_NOT_MINE == 1 && NBB_THREW == 2, "nbb_lookup");

_Static_assert(sizeof(nbb_memory) == 48, "nbb_memory");
AT(nbb_memory, data, 0);
AT(nbb_memory, size, 8);
AT(nbb_memory, capacity, 16);
AT(nbb_memory, flags, 24);
AT(nbb_memory, owner, 32);
AT(nbb_memory, release, 40);

AT(nbb_export, abi_version, 0);
AT(nbb_export, memory, 8);
AT(nbb_export, take, 56);

AT(nbb_core, abi_version, 0);
AT(nbb_core, context, 8);
AT(nbb_core, pin, 16);
AT(nbb_core, pin_ordinary, 24);
AT(nbb_core, open_pool, 32);
AT(nbb_core, open_ring, 40);

AT(nbb_pool, block_size, 8);
AT(nbb_pool, release, 16);
AT(nbb_pool, try_acquire, 24);

AT(nbb_ring, frame_size, 8);
AT(nbb_ring, release, 16);
AT(nbb_ring, push, 24);
AT(nbb_ring, begin, 32);
AT(nbb_ring, commit, 40);
AT(nbb_ring, end, 48);

/* An addon in plain C, which exports a static array and knows the tags by their values. */

static char text[] = "from C";

static void Keep(void* owner) { (void)owner; }

static nbb_memory Take(nbb_export* self) {
  const nbb_memory memory = self->memory;
  self->memory.release = NULL;
  return memory;
}

NAPI_MODULE_INIT() {
  static const napi_type_tag export_tag = {0x6e62622e6578706fULL, 0x9c41d7a3b85e02f6ULL};
  static const napi_type_tag core_tag = {0x6e62622e636f7265ULL, 0x3f8a61c20d97e4b5ULL};
  static nbb_export exported = {1, sizeof(nbb_export), {text, 6, 6, 0, NULL, Keep}, Take};
  napi_value value = NULL;
  napi_get_global(env, &value);
  napi_get_named_property(env, value, "native-byte-buffer.cores", &value);
  napi_get_element(env, value, 0, &value);
  if (nbb_unwrap(env, value, &core_tag) == NULL) napi_throw_error(env, NULL, "no core");
  napi_type_tag_object(env, exports, &export_tag);
  napi_wrap(env, exports, &exported, NULL, NULL, NULL);
  return exports;
}
