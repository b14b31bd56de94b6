// MemoryBudget: the storage of its jobs. src/containers/budget/ has granted whatever is asked here.

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>

#include "binding/arguments.h"
#include "binding/context.h"
#include "binding/entry.h"
#include "binding/opening.h"
#include "core/budget.h"
#include "core/heap.h"
#include "platform/pages.h"

namespace nbb::binding {
namespace {

const std::shared_ptr<core::Account>& AccountOf(Context& context, Napi::Value id) {
  return context.budgets.Get(id).account;
}

void BudgetCollected(Context& context, uint64_t id) { context.budgets.Erase(id); }

Napi::Value OpenBudget(Context& context, const Args& args) {
  // One wake-up serves every waiter, so at most one is on its way.
  const auto wake = [ringing = std::make_shared<std::atomic<bool>>(false),
                     to = context.mailbox.address()] {
    if (ringing->exchange(true)) return;
    Mailbox::Post(to, Mailbox::Delivery::kBeforeExit, [ringing](Context& home) {
      *ringing = false;
      home.WakeWaiters();
    });
  };
  auto account = std::make_shared<core::Account>(ToSize(args[1]), wake);
  return FromSize(context.env,
                  context.budgets.Open<BudgetCollected>(args[0], std::move(account)).id);
}

Napi::Value AllocCounted(Context& context, const Args& args) {
  const auto& account = AccountOf(context, args[1]);
  const size_t length = ToSize(args[3]);
  const auto number = static_cast<int64_t>(ToSize(args[2]));
  return OpenFresh(context, args[0], core::MakeCounted(account, number, length, ToSize(args[5])),
                   length, ToBool(args[4]));
}

Napi::Value CountIn(Context& context, const Args& args) {
  context.handles.Get(args[0]).storage.ref->receipt = std::make_unique<core::Receipt>(
      AccountOf(context, args[1]), static_cast<int64_t>(ToSize(args[2])));
  return {};
}

Napi::Value Refit(Context& context, const Args& args) {
  Handle& handle = context.handles.Get(args[0]);
  const size_t capacity = std::max(ToSize(args[1]), handle.extent.length);
  core::Refit(handle.storage.ref, handle.extent.length, capacity, ToSize(args[2]));
  handle.extent.capacity = capacity;
  handle.storage.pressure->Resize(capacity);
  return {};
}

Napi::Value FitWarm(Context& context, const Args& args) {
  core::warm_cache::Fit(AccountOf(context, args[0])->shelf, ToSize(args[1]));
  return {};
}

Napi::Value NextNews(Context& context, const Args& args) {
  return Napi::Number::New(context.env,
                           static_cast<double>(AccountOf(context, args[0])->NextNews()));
}

Napi::Value SetAwaited(Context& context, const Args& args) {
  AccountOf(context, args[0])->is_awaited = ToBool(args[1]);
  return {};
}

Napi::Value Reclaim(Context& context, const Args& args) {
  context.Reclaim(ToBool(args[0]) ? Collector::Kind::kMajor : Collector::Kind::kMinor);
  return {};
}

Napi::Value TrimHeap(Context& /*context*/, const Args& /*args*/) {
  platform::TrimHeap();
  return {};
}

Napi::Value CountLeak(Context& context, const Args& /*args*/) {
  if (!context.views.ending()) ++core::counters.leaked_buffers;
  return {};
}

}  // namespace

void DefineBudgets(Napi::Object exports) {
  Define<OpenBudget>(exports, "openBudget");
  Define<AllocCounted>(exports, "allocCounted");
  Define<CountIn>(exports, "countIn");
  Define<Refit>(exports, "refit");
  Define<FitWarm>(exports, "fitWarm");
  Define<NextNews>(exports, "nextNews");
  Define<SetAwaited>(exports, "setAwaited");
  Define<Reclaim>(exports, "reclaim");
  Define<TrimHeap>(exports, "trimHeap");
  Define<CountLeak>(exports, "countLeak");
}

}  // namespace nbb::binding
