#include "binding/holds.h"

#include <algorithm>
#include <exception>
#include <iterator>
#include <span>
#include <utility>

#include "binding/callbacks.h"
#include "binding/context.h"

namespace nbb::binding {

void Holds::Open(const Napi::Function& find_suspects, const Napi::Function& find_session_writes) {
  find_suspects_ = Napi::Persistent(find_suspects);
  find_session_writes_ = Napi::Persistent(find_session_writes);
}

void Holds::Add(ThreadRef storage, Napi::Value array_buffer, size_t length, HoldUntil until,
                double since) noexcept {
  if (!storage.ref->holdable()) {
    // Such a pool trusts its user's wait, but nobody can wait for a session's write.
    if (until == HoldUntil::kCollectedAfterWait) AddCollected(std::move(storage), since);
    return;
  }
  try {
    const uint64_t id = ++last_id_;
    if (id >= next_sweep_) Sweep();
    Napi::ObjectReference watched = OnCollected<Finalized>(array_buffer, mailbox_, id);
    Hold& hold = (until == HoldUntil::kProved ? provable_ : unprovable_)[id];
    hold.array_buffer = std::move(watched);
    hold.ticket = collector_.Held(storage.LeaveToCollector(length));
    hold.since = since;
    std::swap(hold.storage, storage);
  } catch (const std::exception&) {
    storage.ref.Forget();  // A hold that cannot be tracked has to last for good.
  }
}

void Holds::AddCollected(ThreadRef storage, double since) noexcept {
  if (!loop_.trusted() || loop_.idle()) return;
  try {
    Hold& hold = collected_[++last_id_];
    hold.since = since;
    std::swap(hold.storage, storage);
    has_newly_collected_ = true;
  } catch (const std::exception&) {
    storage.ref.Forget();
  }
}

void Holds::Sweep() noexcept {
  for (Table* table : {&provable_, &unprovable_}) {
    for (auto next = table->begin(); next != table->end();) {
      const auto hold = next++;
      if (IsGone(hold->second.array_buffer)) MoveToCollected(*table, hold);
    }
  }
  // So that sweeping takes constant time for each hold.
  next_sweep_ = last_id_ + (provable_.size() + unprovable_.size()) / 8;
}

void Holds::Finalized(Context& context, uint64_t id) {
  Holds& self = context.holds;
  for (Table* table : {&self.provable_, &self.unprovable_}) {
    if (const auto hold = table->find(id); hold != table->end()) self.MoveToCollected(*table, hold);
  }
}

void Holds::MoveToCollected(Table& table, Table::iterator hold) noexcept {
  Table::node_type node = table.extract(hold);
  Hold& moved = node.mapped();
  moved.storage.pressure->LeaveSlack(moved.ticket.young() && collector_.prompting);
  if (!loop_.trusted() || loop_.idle()) return;
  moved.array_buffer.Reset();
  moved.ticket = {};
  moved.until = kUnknown;
  node.key() = ++last_id_;
  collected_.insert(std::move(node));
  has_newly_collected_ = true;
}

void Holds::Review() noexcept {
  ReleaseIfIdle();
  ReleaseCleared(provable_, find_suspects_, false);
  ReleaseCleared(collected_, find_session_writes_, std::exchange(has_newly_collected_, false));
}

void Holds::ReleaseCleared(Table& table, const Napi::FunctionReference& find,
                           bool argument) noexcept {
  if (table.empty()) return;
  // An async hook may add more while JavaScript looks.
  const uint64_t newest = table.rbegin()->first;
  Ask(find, argument, [&](std::span<double> suspects) {
    std::ranges::sort(suspects);
    for (auto next = table.begin(); next != table.end() && next->first <= newest;) {
      Hold& hold = next->second;
      // What begins after this look cannot have the pointer.
      hold.until = std::min(hold.until, suspects.empty() ? 0 : suspects.back());
      const auto first = std::ranges::upper_bound(suspects, hold.since);
      next = first != suspects.end() && *first <= hold.until ? std::next(next) : table.erase(next);
    }
  });
}

void Holds::Close() noexcept {
  for (Table* table : {&provable_, &unprovable_, &collected_}) table->clear();
  find_suspects_.Reset();
  find_session_writes_.Reset();
}

}  // namespace nbb::binding
