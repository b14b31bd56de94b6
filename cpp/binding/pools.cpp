// BufferPool.

#include <atomic>
#include <memory>
#include <utility>

#include "binding/arguments.h"
#include "binding/context.h"
#include "binding/entry.h"
#include "binding/opening.h"

namespace nbb::binding {

namespace {

// Infinity, as src/ passes it.
constexpr size_t kNoLimit = (size_t{1} << 53) - 1;

// A waiter keeps its thread alive only for a block that another thread may return.
void Reconsider(Pool& pool) noexcept { pool.alive.Set(pool.blocks->awaits_others()); }

struct Alarm {
  uint64_t pool = 0;
  std::atomic<bool> ringing{
      false};  // One wake-up serves every waiter, so at most one is on its way.
};

void Woken(Context& context, Alarm& alarm) {
  alarm.ringing = false;
  context.WakeWaiters();
  if (Pool* pool = context.pools.Find(alarm.pool)) Reconsider(*pool);
}

void PoolCollected(Context& context, uint64_t id) { context.pools.Erase(id); }

Napi::Value OpenPool(Context& context, const Args& args) {
  const auto alarm = std::make_shared<Alarm>();
  const auto wake = [alarm, to = context.mailbox.address()] {
    if (alarm->ringing.exchange(true)) return;
    Mailbox::Post(to, Mailbox::Delivery::kBeforeExit,
                  [alarm](Context& home) { Woken(home, *alarm); });
  };
  const auto options = args[1].As<Napi::Object>();
  auto blocks = core::BlockPool::Open({.block_size = ToSize(options.Get("blockSize")),
                                       .max_blocks = ToSize(options.Get("maxBlocks")),
                                       .preallocate = ToSize(options.Get("preallocate")),
                                       .grow_by = ToSize(options.Get("growBy")),
                                       .zero = ToBool(options.Get("zero")),
                                       .hold = ToBool(options.Get("hold")),
                                       .wake = wake});
  alarm->pool =
      context.pools.Open<PoolCollected>(args[0], context.env, context.mailbox, std::move(blocks))
          .id;
  return FromSize(context.env, alarm->pool);
}

Napi::Value Acquire(Context& context, const Args& args) {
  using Turn = core::BlockPool::Turn;
  Pool& pool = context.pools.Get(args[3]);
  core::Ref lease = pool.blocks->TryAcquire(ToBool(args[4]) ? Turn::kFirstInLine : Turn::kNewcomer);
  if (!lease) return {};
  pool.pressure.Resize(pool.blocks->footprint());
  // Were each short lease of a large block to press in full, V8 would collect all the time. Only a
  // pool with no maxBlocks needs that, so that forgotten leases cannot make it grow for ever.
  const size_t length = ToSize(args[1]);
  const size_t pressing = pool.blocks->options().max_blocks < kNoLimit ? length : SIZE_MAX;
  return OpenFresh(context, args[0], std::move(lease), length, ToBool(args[2]), pressing);
}

Napi::Value SetWaiting(Context& context, const Args& args) {
  Pool& pool = context.pools.Get(args[0]);
  pool.blocks->SetWaiting(ToSize(args[1]));
  Reconsider(pool);
  return {};
}

Napi::Value PoolStats(Context& context, const Args& args) {
  const core::BlockPool::Stats stats = context.pools.Get(args[0]).blocks->stats();
  Napi::Object result = Napi::Object::New(context.env);
  result.Set("inUse", FromSize(context.env, stats.in_use));
  result.Set("free", FromSize(context.env, stats.free));
  result.Set("held", FromSize(context.env, stats.held));
  result.Set("peakInUse", FromSize(context.env, stats.peak_in_use));
  return result;
}

template <void (core::BlockPool::*Release)() noexcept>
Napi::Value ReleaseFree(Context& context, const Args& args) {
  Pool& pool = context.pools.Get(args[0]);
  (*pool.blocks.*Release)();
  pool.pressure.Resize(pool.blocks->footprint());
  return {};
}

}  // namespace

void DefinePools(Napi::Object exports) {
  Define<OpenPool>(exports, "openPool");
  Define<Acquire>(exports, "acquire");
  Define<SetWaiting>(exports, "setWaiting");
  Define<PoolStats>(exports, "poolStats");
  Define<ReleaseFree<&core::BlockPool::Trim>>(exports, "trimPool");
  Define<ReleaseFree<&core::BlockPool::Close>>(exports, "closePool");
}

}  // namespace nbb::binding
