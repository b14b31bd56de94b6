// The core's reference counts, pool and ring on racing threads, with no Node. ThreadSanitizer
// watches the bytes as well as the bookkeeping, so two users of one block at a time are a report.

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <thread>
#include <utility>
#include <vector>

#include "core/abi.h"
#include "core/budget.h"
#include "core/external.h"
#include "core/heap.h"
#include "core/pool.h"
#include "core/ring.h"

namespace {

using namespace nbb::core;

constexpr size_t kThreads = 4;
constexpr size_t kRounds = 10'000;

void Expect(bool holds, const char* promise) {
  if (holds) return;
  std::fprintf(stderr, "broken: %s\n", promise);
  std::_Exit(EXIT_FAILURE);
}

void Race(const std::function<void(size_t thread)>& work) {
  std::vector<std::jthread> threads;
  threads.reserve(kThreads);
  for (size_t i = 0; i < kThreads; ++i) threads.emplace_back(work, i);
}

bool IsUniform(std::span<const std::byte> bytes) {
  return std::ranges::all_of(bytes, [&](std::byte each) { return each == bytes[0]; });
}

// Lets go of an owner by way of the weaker claims, as a close with a view or a hold does.
void Fade(Ref owner, size_t style) {
  if (style % 4 == 0) return;
  Ref keeper = owner.Keep();
  const Ref hold = style % 4 == 1 ? owner.Hold(1) : Ref();
  owner = {};
  std::this_thread::yield();
  const Ref pin = style % 4 == 2 ? keeper.Share() : Ref();
  keeper = {};
}

void StorageIsReleasedOnceAndLast() {
  static std::atomic<size_t> releases;
  std::vector<std::vector<Ref>> shares(kThreads);
  for (size_t i = 0; i < kRounds; ++i) {
    const Ref first = MakeExternal(kThreads, [] {
      auto* data = new char[kThreads]();
      return nbb_memory{data, kThreads, kThreads, 0, data, [](void* owner) {
                          const std::unique_ptr<char[]> bytes(static_cast<char*>(owner));
                          Expect(
                              std::cmp_equal(std::count(&bytes[0], &bytes[kThreads], 1), kThreads),
                              "the release follows every owner's write");
                          ++releases;
                        }};
    });
    for (auto& mine : shares) mine.push_back(first.Share());
  }
  Race([&](size_t thread) {
    for (size_t i = 0; i < kRounds; ++i) {
      shares[thread][i]->data()[thread] = std::byte{1};
      Fade(std::move(shares[thread][i]), i + thread);
    }
  });
  Expect(releases == kRounds, "storage is released exactly once");
}

void ABlockHasOneUser(size_t block_size) {
  constexpr size_t kMaxBlocks = 3;
  const auto pool =
      BlockPool::Open({.block_size = block_size, .max_blocks = kMaxBlocks, .wake = {}});
  nbb_pool* const access = abi::OpenPool(pool);
  std::atomic<size_t> leased = 0;
  Race([&](size_t thread) {
    for (size_t i = 0; i < kRounds; ++i) {
      nbb_memory lease{};
      if (i % 100 == 0) pool->Trim();
      if (thread == 0 && i == kRounds - 10) pool->Close();
      if (access->try_acquire(access, 64, &lease) != NBB_OK) continue;
      const std::span bytes(static_cast<std::byte*>(lease.data), lease.size);
      Expect(IsUniform(bytes) && bytes[0] == std::byte{0}, "a lease starts zeroed");
      std::ranges::fill(bytes, std::byte{1});
      Fade(abi::ToOwner(lease), ++leased);
    }
  });
  access->release(access);
  const BlockPool::Stats stats = pool->stats();
  Expect(leased > 0 && stats.peak_in_use <= kMaxBlocks, "leases keep to maxBlocks");
  Expect(stats.in_use + stats.held + pool->footprint() == 0, "a closed pool gets back every block");
}

// Sleeps whenever there is nothing to read, so a lost wake-up hangs the test.
size_t Consume(const Ring::Port& source) {
  std::mutex mutex;
  std::condition_variable changed;
  bool woken = false;
  Ring::Port port(source);
  port.Listen([&] {
    const std::lock_guard lock(mutex);
    woken = true;
    changed.notify_one();
  });
  for (size_t read = 0;;) {
    auto [frame, ended] = port.Read();
    if (ended) return read;
    if (!frame.storage) {
      std::unique_lock lock(mutex);
      changed.wait(lock, [&] { return std::exchange(woken, false); });
      continue;
    }
    for (const Ring::Frame& recent : port.Recent(2)) {
      Expect(IsUniform({recent.storage->data(), recent.length}), "a recent frame is whole");
    }
    const Ref view = frame.storage.Keep();
    Fade(std::move(frame.storage), ++read);
    port.ReplaceStuckSlots();
    Expect(IsUniform({view->data(), frame.length}), "a frame is whole while a view has it");
  }
}

void AFrameIsNeverTorn(bool overwrite) {
  Ring::Port port(std::make_shared<Ring>(Ring::Options{256, 3, overwrite}));
  std::atomic<size_t> producers = kThreads / 2;
  std::atomic<size_t> read = 0;
  Race([&](size_t thread) {
    if (thread % 2 == 0) {
      read += Consume(port);
      return;
    }
    for (size_t i = 0; i < kRounds; ++i) {
      const std::vector frame(i % 256 + 1, static_cast<std::byte>(i));
      if (i % 3 == 0) {
        port.Push(frame);
      } else if (Ring::Draft draft = port.Begin()) {
        std::ranges::copy(frame, draft.bytes().begin());
        if (i % 7 != 0) draft.Commit(frame.size());
      }
      std::this_thread::yield();
    }
    if (--producers == 0) port.End();
  });
  const Ring::Stats stats = port.stats();
  Expect(read > 0 && stats.read == read, "each frame is read once");
  Expect(read + stats.dropped == kThreads / 2 * kRounds,
         "each frame is read or counted as dropped");
}

// Blocks of all sizes are split, grown and joined, while other threads release theirs.
void ABudgetHearsOfEachReleaseOnce() {
  constexpr size_t kRoom = 16 * Block::kLarge;
  constexpr size_t kEach = kRounds / 20;
  const auto account = std::make_shared<Account>(kRoom, [] {});
  account->is_awaited = true;
  std::atomic<size_t> released = 0;
  const auto listen = [&] {
    for (int64_t news = 0; (news = account->NextNews()) != 0;) released += news > 0 ? 1 : 0;
  };
  Race([&](size_t thread) {
    const auto tag = static_cast<std::byte>(thread + 1);
    for (size_t i = 1; i <= kEach; ++i) {
      const size_t size = Block::kLarge / 2 * (1 + i % 5);
      Ref array = MakeCounted(account, static_cast<int64_t>(i), size, kRoom);
      array->Expose(0, size, true);
      Expect(array->data()[0] == std::byte{0} && array->data()[size - 1] == std::byte{0},
             "a part of a block is zeroed");
      std::ranges::fill(std::span(array->data(), size), tag);
      const size_t other = Block::kLarge / 2 * (1 + i % 7);
      const size_t length = std::min(size, other);
      Refit(array, length, other, i % 2 == 0 ? kRoom : 0);
      Expect(array->data()[0] == tag && array->data()[length - 1] == tag,
             "a refit keeps the bytes");
      Fade(std::move(array), i);
      listen();
    }
  });
  listen();
  Expect(released == kThreads * kEach, "each release is told once");
}

}  // namespace

int main() {
  ABudgetHearsOfEachReleaseOnce();
  StorageIsReleasedOnceAndLast();
  ABlockHasOneUser(64);
  ABlockHasOneUser(Block::kLarge);
  AFrameIsNeverTorn(true);
  AFrameIsNeverTorn(false);
  Expect(counters.live_bytes + counters.held_bytes + counters.pooled_bytes == 0,
         "all is given back");
  std::puts("No race and no broken promise in the core.");
}
