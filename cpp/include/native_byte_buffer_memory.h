/* The part of native-byte-buffer's C ABI that needs no Node-API. */
#ifndef NATIVE_BYTE_BUFFER_MEMORY_H_
#define NATIVE_BYTE_BUFFER_MEMORY_H_

#include <stddef.h>
#include <stdint.h>

#define NBB_ABI_VERSION 1U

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

typedef uint32_t nbb_status;
#define NBB_OK 0U
#define NBB_FULL 1U   /* the pool has no block left, or the ring no slot */
#define NBB_CLOSED 2U /* the pool is closed, or the ring has ended */
#define NBB_LIMIT 3U  /* larger than a block or a slot, or past maxBytes or the system's memory */

/* A BufferPool. Any threads may use it at once, until one of them calls `release`. */
typedef struct nbb_pool {
  uint32_t abi_version;
  uint32_t struct_size;
  size_t block_size;
  void (*release)(struct nbb_pool* self);
  /* Never waits. On NBB_OK the caller has `*lease`, which may outlive this struct. */
  nbb_status (*try_acquire)(struct nbb_pool* self, size_t length, nbb_memory* lease);
} nbb_pool;

/* A producer's way into a FrameRing, on the same terms. No call waits for a reader. */
typedef struct nbb_ring {
  uint32_t abi_version;
  uint32_t struct_size;
  size_t frame_size;
  void (*release)(struct nbb_ring* self);
  nbb_status (*push)(struct nbb_ring* self, const void* data, size_t size);
  /* On NBB_OK the caller has `*slot` to fill. To release it is to drop the frame. */
  nbb_status (*begin)(struct nbb_ring* self, nbb_memory* slot);
  /* Publishes the first `length` bytes. It empties `*slot` even when it fails. */
  nbb_status (*commit)(struct nbb_ring* self, nbb_memory* slot, size_t length);
  void (*end)(struct nbb_ring* self);
} nbb_ring;

#endif /* NATIVE_BYTE_BUFFER_MEMORY_H_ */
