/* The part of native-byte-buffer's C ABI that needs no Node-API. */
#ifndef NATIVE_BYTE_BUFFER_MEMORY_H_
#define NATIVE_BYTE_BUFFER_MEMORY_H_

#include <stddef.h>
#include <stdint.h>

/* Nothing else reads or writes the memory, so debug mode may poison it before `release`. */
#define NBB_MEMORY_EXCLUSIVE 1U

/* Writable memory, and the duty to release it. Whoever has the struct calls `release(owner)`
 * exactly once, on any thread. `release` must not throw or call Node-API. */
typedef struct nbb_memory {
  void* data;      /* may be null when `size` is 0 */
  size_t size;     /* in bytes */
  size_t capacity; /* the bytes that `owner` keeps allocated; at least `size` */
  uint64_t flags;  /* NBB_MEMORY_*; unknown bits are ignored */
  void* owner;
  void (*release)(void* owner); /* null when the struct is empty */
} nbb_memory;

#endif /* NATIVE_BYTE_BUFFER_MEMORY_H_ */
