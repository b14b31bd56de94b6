#include "binding/leaks.h"

#include <utility>

#include "binding/arguments.h"
#include "binding/callbacks.h"
#include "binding/context.h"
#include "core/budget.h"

namespace nbb::binding {

void Report(Context& context, const Leak& leak) {
  if (context.views.ending()) return;  // Its user had no chance to close it.
  ++core::counters.leaked_buffers;
  const Napi::Env env = context.env;
  Notify(context.on_leak, {FromSize(env, static_cast<size_t>(leak.kind)),
                           FromSize(env, leak.length), Napi::String::New(env, leak.origin)});
}

void HandleGroups::Join(uint64_t group) {
  if (group == 0) return;
  ++groups_[group].members;
  ++members_;
}

void HandleGroups::Leave(uint64_t group) noexcept {
  if (group == 0) return;
  const auto found = groups_.find(group);
  --members_;
  if (--found->second.members == 0) groups_.erase(found);
}

std::optional<Leak> HandleGroups::Gather(uint64_t group, Leak part) {
  if (group == 0) return part;
  auto& [members, leak] = groups_.at(group);
  if (leak) part.length += leak->length;
  leak = std::move(part);
  return members == 1 ? std::move(leak) : std::nullopt;
}

}  // namespace nbb::binding
