#include "binding/context.h"

#include <utility>
#include <vector>

#include "binding/callbacks.h"
#include "core/budget.h"

namespace nbb::binding {

Ledger& Ledger::Of(napi_env env) noexcept {
  void* context = nullptr;
  napi_get_instance_data(env, &context);
  return static_cast<Context*>(context)->ledger;
}

void Context::BetweenPolls() noexcept {
  ledger.Age(loop.now_ms());
  blocked_loop.NoteTurn();
  views.NoteTurn();
  gc_flag.RestoreIfOrphaned();
  holds.Review();
  if (const Collector::Kind due = collector.Due(); due != Collector::Kind::kNone) Reclaim(due);
  RaiseAsUncaught(env);
}

void Context::KeepPace() noexcept {
  if (collector.overdue()) {
    Reclaim(Collector::Kind::kMinor);
  } else if (holds.has_newly_collected()) {
    Reclaim(Collector::Kind::kNone);
  }
}

void Context::Reclaim(Collector::Kind kind) noexcept {
  if (std::exchange(reclaiming_, true)) return;  // An async hook has called back in.
  if (kind != Collector::Kind::kNone) {
    const std::vector<Views::Key> unmoved = views.ListUnmoved();
    collector.Prompt(kind);
    views.NoteCollected(unmoved);
  }
  holds.Sweep();
  holds.Review();
  reclaiming_ = false;
}

bool Context::MakeRoom(const core::Error& refusal, int& attempt) noexcept {
  const size_t shortfall = refusal.shortfall();
  const size_t uncollected = core::counters.uncollected_bytes;
  if (shortfall == 0 || shortfall > uncollected + core::counters.pooled_bytes) return false;
  if (core::BlockPool::GiveWay(shortfall)) return true;
  if (attempt > static_cast<int>(Collector::Kind::kMajor) || shortfall > uncollected) return false;
  if (attempt > 0 && !collector.has_waiting()) return false;  // It is another thread's.
  Reclaim(static_cast<Collector::Kind>(attempt++));
  return true;
}

void Context::WakeWaiters() const noexcept {
  // By index, since a listener may load the package again.
  for (size_t i = on_wake.size(); i > 0; --i) {
    if (i <= on_wake.size()) Notify(on_wake[i - 1], {});
  }
}

}  // namespace nbb::binding
