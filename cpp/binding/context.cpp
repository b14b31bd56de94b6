#include "binding/context.h"

namespace nbb::binding {

Ledger& Ledger::Of(napi_env env) noexcept {
  void* context = nullptr;
  napi_get_instance_data(env, &context);
  return static_cast<Context*>(context)->ledger;
}

void Context::BetweenPolls() noexcept {
  ledger.Age(loop.now_ms());
  collector.RestoreOrphanedFlag();
  if (collector.PromptIfDue()) holds.ReleaseCollected();
  holds.Review();
}

}  // namespace nbb::binding
