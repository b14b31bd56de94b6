#include "binding/holds.h"

#include <array>
#include <exception>
#include <utility>

#include "binding/call.h"
#include "binding/context.h"

namespace nbb::binding {

void Holds::Add(Napi::Value array_buffer, Stake stake, size_t length, Io io,
                double since) noexcept {
  try {
    const uint64_t id = ++last_id_;
    if (id >= next_sweep_) ReleaseCollected();
    if (!reviewing_) HasCollected();
    Napi::ObjectReference watched = OnCollected<Collected>(array_buffer, mailbox_, id);
    Hold& hold = (io >= Io::kHttp2 ? http2_ : holds_)[id];
    hold.array_buffer = std::move(watched);
    hold.length = length;
    hold.since = since;
    stake.PressInFull();
    if (io != Io::kDated) {
      hold.ticket = stake.AwaitCollection(collector_, length);
      collector_.Sample(array_buffer);
    }
    std::swap(hold.stake, stake);
    if (io >= Io::kHttp2) return;
    newest_ = id;
    reviewing_ = true;
  } catch (const std::exception&) {
    stake.ref.Forget();  // A hold that cannot be tracked has to last for good.
  }
}

void Holds::AddUnreachable(Stake stake, double since) noexcept {
  if (!loop_.trusted() || loop_.idle()) return;
  try {
    Hold& hold = unreachable_[++last_id_];
    hold.since = since;
    std::swap(hold.stake, stake);
  } catch (const std::exception&) {
    stake.ref.Forget();
  }
}

bool Holds::AwaitCollection(uint64_t id) noexcept {
  const auto entry = holds_.find(id);
  if (entry == holds_.end()) return false;
  Hold& hold = entry->second;
  if (!hold.ticket) hold.ticket = hold.stake.AwaitCollection(collector_, hold.length);
  return true;
}

bool Holds::ReleaseCollected() noexcept {
  const auto count = [this] { return holds_.size() + http2_.size() + unreachable_.size(); };
  const size_t before = count();
  for (Table* table : {&holds_, &http2_}) {
    for (auto next = table->begin(); next != table->end();) {
      const auto hold = next++;
      const Napi::ObjectReference& array_buffer = hold->second.array_buffer;
      if (!array_buffer.IsEmpty() && IsGone(array_buffer)) Forget(*table, hold);
    }
  }
  next_sweep_ = last_id_ + count() / 8;  // so that sweeping takes constant time for each hold
  return count() < before;
}

void Holds::Collected(Context& context, uint64_t id) {
  Holds& self = context.holds;
  for (Table* table : {&self.holds_, &self.http2_}) {
    const auto hold = table->find(id);
    if (hold != table->end() && !hold->second.array_buffer.IsEmpty()) self.Forget(*table, hold);
  }
}

void Holds::Forget(Table& table, Table::iterator hold) noexcept {
  Table::node_type node = table.extract(hold);
  Hold& taken = node.mapped();
  taken.stake.pressure->SetRoutine(!taken.ticket || taken.ticket.young());
  if (&table != &http2_ || !loop_.trusted() || loop_.idle()) return;
  taken.array_buffer.Reset();
  taken.ticket = {};
  unreachable_.insert(std::move(node));
}

void Holds::Review() noexcept {
  ReleaseIfIdle();
  if (!reviewing_ && unreachable_.empty()) return;
  reviewing_ =
      CallBetweenCallbacks(review_, [this](Napi::Env env) {
        const Napi::Value collected = Napi::Boolean::New(env, HasCollected());
        const Napi::Value unreachable = TakeUnreachable();
        return std::array<napi_value, 3>{FromSize(env, holds_.size()), collected, unreachable};
      }).value_or(true);
}

// Since the last call.
bool Holds::HasCollected() {
  if (!canary_.IsEmpty() && !IsGone(canary_)) return false;
  canary_ = Napi::Weak(Napi::Object::New(env_));
  return true;
}

// An id and a `since` for each, or undefined.
Napi::Value Holds::TakeUnreachable() {
  if (unreachable_.empty()) return env_.Undefined();
  const Napi::Array pairs = Napi::Array::New(env_);
  uint32_t index = 0;
  for (const auto& [id, hold] : unreachable_) {
    pairs.Set(index++, FromSize(env_, id));
    pairs.Set(index++, hold.since);
  }
  holds_.merge(unreachable_);
  return pairs;
}

void Holds::Close() noexcept {
  for (Table* table : {&holds_, &http2_, &unreachable_}) table->clear();
  review_.Reset();
  canary_.Reset();
}

}  // namespace nbb::binding
