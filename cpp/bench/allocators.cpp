// The ways in which C++ can get memory, touch it and give it back. The clock is read here, so no
// call from JavaScript is in the time.

#include <napi.h>
#include <native_byte_buffer.hpp>

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <memory_resource>
#include <new>
#include <stdexcept>
#include <string>
#include <vector>

#include "parts.h"

namespace nbb::bench {
namespace {

constexpr size_t kPageSize = 4096;
constexpr size_t kGrowthSteps = 16;

// The compiler must assume that this reads the memory, so it can drop neither the allocation nor
// the writes before it.
void Escape(const void* data) {
#ifdef _MSC_VER
  static const void* volatile seen;
  seen = data;
  std::atomic_signal_fence(std::memory_order_seq_cst);
#else
  asm volatile("" : : "r"(data) : "memory");
#endif
}

void Touch(uint8_t* data, size_t size) {
  Escape(data);
  for (size_t i = 0; i < size; i += kPageSize) data[i] = 1;
  Escape(data);
}

template <typename Job>
double Milliseconds(size_t count, Job job) {
  const auto start = std::chrono::steady_clock::now();
  for (size_t i = 0; i < count; ++i) job();
  const auto elapsed = std::chrono::steady_clock::now() - start;
  return std::chrono::duration<double, std::milli>(elapsed).count();
}

// In steps, since reserve() changes nothing for a vector that takes its size at once.
void GrowVector(size_t size, bool reserve) {
  std::vector<uint8_t> vector;
  if (reserve) vector.reserve(size);
  for (size_t step = 1; step <= kGrowthSteps; ++step) {
    vector.resize(size * step / kGrowthSteps);
    Escape(vector.data());
  }
  Touch(vector.data(), size);
}

void UseMalloc(size_t size) {
  auto* const data = static_cast<uint8_t*>(std::malloc(size));
  if (data == nullptr) throw std::bad_alloc();
  Touch(data, size);
  std::free(data);
}

nbb::Lease Acquire(const nbb::Pool& pool, size_t size) {
  nbb::Lease lease = pool.TryAcquire(size);
  if (!lease) throw std::runtime_error("the pool has no block of this size to give");
  return lease;
}

// The package's Arena is TypeScript, so this is what an addon would write in its place. It is reset
// after each buffer, to touch as much memory as the other ways do.
double TimeArena(const nbb::Pool& pool, size_t size, size_t count) {
  const nbb::Lease lease = Acquire(pool, size);
  std::pmr::monotonic_buffer_resource arena(lease.data(), lease.size(),
                                            std::pmr::null_memory_resource());
  return Milliseconds(count, [&] {
    Escape(&arena);
    Touch(static_cast<uint8_t*>(arena.allocate(size)), size);
    arena.release();
  });
}

double Time(const std::string& way, const nbb::Pool& pool, size_t size, size_t count) {
  if (way == "pool") return Milliseconds(count, [&] { Touch(Acquire(pool, size).data(), size); });
  if (way == "arena") return TimeArena(pool, size, count);
  if (way == "malloc") return Milliseconds(count, [size] { UseMalloc(size); });
  if (way == "unzeroed") {
    return Milliseconds(
        count, [size] { Touch(std::make_unique_for_overwrite<uint8_t[]>(size).get(), size); });
  }
  if (way == "zeroed") {
    return Milliseconds(count, [size] { Touch(std::make_unique<uint8_t[]>(size).get(), size); });
  }
  if (way == "reserved") return Milliseconds(count, [size] { GrowVector(size, true); });
  if (way == "unreserved") return Milliseconds(count, [size] { GrowVector(size, false); });
  throw std::invalid_argument("no way to allocate is called " + way);
}

// (way, pool, count) => the milliseconds of `count` buffers of the pool's block size.
Napi::Value TimeAllocations(const Napi::CallbackInfo& args) {
  const std::string way = args[0].As<Napi::String>();
  const size_t count = ToSize(args[2]);
  const nbb::Pool pool = nbb::Pool::From(args.Env(), args[1]);
  if (!pool) return {};
  return Napi::Number::New(args.Env(), Time(way, pool, pool.block_size(), count));
}

}  // namespace

void AddAllocators(Napi::Env env, Napi::Object exports) {
  exports.Set("timeAllocations", Napi::Function::New<TimeAllocations>(env));
}

}  // namespace nbb::bench
