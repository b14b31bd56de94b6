#pragma once

#include <napi.h>

#include <vector>

#include "binding/blocked_loop.h"
#include "binding/budgets.h"
#include "binding/collector.h"
#include "binding/files.h"
#include "binding/gateway.h"
#include "binding/gc_flag.h"
#include "binding/handles.h"
#include "binding/holds.h"
#include "binding/loop.h"
#include "binding/loop_watch.h"
#include "binding/mailbox.h"
#include "binding/pools.h"
#include "binding/pressure.h"
#include "binding/rings.h"
#include "binding/sorted_maps.h"
#include "binding/transcoders.h"
#include "binding/views.h"
#include "core/error.h"

namespace nbb::binding {

// Has JavaScript told of mappings that broke. Returns whether any more can.
bool LookForFaults(Context& context) noexcept;

// Everything that one load of the addon has on one JavaScript thread, and only that thread uses.
// When the thread ends, all that is still open is given back.
struct Context {
  static Context& Of(Napi::Env env) { return *env.GetInstanceData<Context>(); }

  explicit Context(Napi::Env env)
      : env(env),
        ledger(env),
        mailbox(env, *this),
        holds(mailbox, loop, collector),
        views(env, mailbox, collector),
        handles(*this, mailbox),
        pools(mailbox, "pool"),
        budgets(mailbox, "budget"),
        rings(mailbox, "ring"),
        files(mailbox, "file"),
        maps(mailbox, "map"),
        transcoders(mailbox, "transcoder"),
        gateway(*this) {}

  // These five run JavaScript.
  void BetweenPolls() noexcept;
  // For a loop that may never get to its next poll.
  void KeepPace() noexcept;
  // Prompts that collection, and releases what it can.
  void Reclaim(Collector::Kind kind) noexcept;
  // Counts its attempts from 0, and tries harder with each. Returns whether to repeat what was
  // refused.
  bool MakeRoom(const core::Error& refusal, int& attempt) noexcept;
  void WakeWaiters() const noexcept;

  // From an exit hook. By then libuv has finished the thread's requests.
  void Shutdown() noexcept {
    mailbox.Close();
    gateway.Clear();
    transcoders.Clear();
    maps.Clear();
    files.Clear();
    rings.Clear();
    budgets.Clear();
    pools.Clear();
    handles.Clear();
    views.Clear();
    holds.Close();
    collector.Close();
    gc_flag.Close();
    blocked_loop.Close();
    on_wake.clear();
    on_leak.Reset();
    on_stray_write.Reset();
    on_truncated.Reset();
  }

  Napi::Env env;
  Ledger ledger;
  Collector collector;
  GcFlag gc_flag;
  BlockedLoop blocked_loop;
  Loop loop{[this] { BetweenPolls(); }};
  Mailbox mailbox;
  Holds holds;
  Views views;
  Handles handles;
  Registry<Pool> pools;
  Registry<Budget> budgets;
  Registry<RingHandle> rings;
  Registry<KeptFile> files;
  Registry<MapHandle> maps;
  Registry<TranscoderHandle> transcoders;
  Gateway gateway;
  LoopWatch fault_watch{[this] { return LookForFaults(*this); }};
  // Weak. There is one for each copy of the JavaScript, as under a test runner that resets modules.
  std::vector<Napi::FunctionReference> on_wake;
  Napi::FunctionReference on_leak;
  Napi::FunctionReference on_stray_write;
  Napi::FunctionReference on_truncated;

 private:
  bool reclaiming_ = false;
};

}  // namespace nbb::binding
