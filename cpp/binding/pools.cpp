#include "binding/pools.h"

#include <atomic>
#include <utility>

#include "binding/call.h"

namespace nbb::binding {

uint64_t Pools::Open(Napi::Value object, core::BlockPool::Options options, Napi::Function wake) {
  const uint64_t id = ++last_id_;
  // One wake-up serves every waiter, so at most one is on its way.
  options.wake = [id, to = context_.mailbox.address(),
                  sent = std::make_shared<std::atomic<bool>>(false)] {
    if (sent->exchange(true)) return;
    Mailbox::Post(to, Mailbox::Delivery::kBeforeExit, [id, sent](Context& context) {
      *sent = false;
      const auto found = context.pools.pools_.find(id);
      if (found != context.pools.pools_.end()) Notify(found->second.wake, {});
    });
  };
  auto blocks = std::make_shared<core::BlockPool>(std::move(options));
  Napi::ObjectReference watched = OnCollected<Collected>(object, context_.mailbox, id);
  Napi::FunctionReference listener = Napi::Persistent(wake);
  Pool& pool = pools_.try_emplace(id, context_.env, std::move(blocks)).first->second;
  pool.object = std::move(watched);
  pool.wake = std::move(listener);
  return id;
}

Pool& Pools::Get(Napi::Value id) {
  const auto found = pools_.find(ToSize(id));
  if (found == pools_.end()) throw core::Error(core::kClosed, "the pool is closed");
  return found->second;
}

void Pools::Collected(Context& context, uint64_t id) { context.pools.pools_.erase(id); }

namespace {

Napi::Value OpenPool(Context& context, const Args& args) {
  const auto options = args[1].As<Napi::Object>();
  const uint64_t id = context.pools.Open(args[0],
                                         {.block_size = ToSize(options.Get("blockSize")),
                                          .max_blocks = ToSize(options.Get("maxBlocks")),
                                          .preallocate = ToSize(options.Get("preallocate")),
                                          .grow_by = ToSize(options.Get("growBy")),
                                          .hold = ToBool(options.Get("hold")),
                                          .wake = {}},
                                         args[2].As<Napi::Function>());
  return FromSize(context.env, id);
}

Napi::Value Acquire(Context& context, const Args& args) {
  using Turn = core::BlockPool::Turn;
  Pool& pool = context.pools.Get(args[3]);
  core::Ref lease = pool.blocks->TryAcquire(ToBool(args[4]) ? Turn::kFirstInLine : Turn::kNewcomer);
  if (!lease) return {};
  pool.pressure.Resize(pool.blocks->footprint());
  return OpenFresh(context, args[0], std::move(lease), ToSize(args[1]), ToBool(args[2]));
}

Napi::Value SetWaiting(Context& context, const Args& args) {
  context.pools.Get(args[0]).blocks->SetWaiting(ToSize(args[1]));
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
