#include "platform/fault_guard.h"

#include <map>
#include <mutex>
#include <utility>

#include "platform/fault_handler.h"

namespace nbb::platform {

struct FaultGuard::Entry {
  Entry(std::span<std::byte> pages, std::string name) : pages(pages), name(std::move(name)) {}

  std::span<std::byte> pages;
  std::string name;
  std::atomic<bool> broken{false};
  bool mended = false;
  bool reported = false;
};

namespace {

// A signal handler may take this, as it may not take a mutex. It cannot wait for its own thread:
// the handler takes it only for a fault, and no holder touches a guarded page.
class SpinLock {
 public:
  void lock() noexcept {
    while (taken_.test_and_set(std::memory_order_acquire)) {
    }
  }
  void unlock() noexcept { taken_.clear(std::memory_order_release); }

 private:
  std::atomic_flag taken_;
};

// By their first address. Several of the departed may have had the same.
using Entries = std::multimap<const std::byte*, FaultGuard::Entry>;

struct Guards {
  Entries live;
  Entries departed;  // broken, and gone before that was reported
};

constinit SpinLock spin;
constinit Guards* guards =
    nullptr;  // Never destroyed: threads may still run while the process exits.
constinit std::atomic<bool> news{false};

void MarkBroken(FaultGuard::Entry& entry) noexcept {
  if (entry.broken.exchange(true)) return;
  FaultGuard::AnyBroken() = 1;
  news = true;
}

FaultGuard::Entry* Enter(std::span<std::byte> pages, const std::string& name) {
  const std::lock_guard lock(spin);
  const bool is_first = guards == nullptr;
  if (is_first) guards = new Guards;
  InstallFaultHandler(is_first);
  return &guards->live
              .emplace(std::piecewise_construct, std::forward_as_tuple(pages.data()),
                       std::forward_as_tuple(pages, name))
              ->second;
}

}  // namespace

bool MendFault(const std::byte* address) noexcept {
  const std::lock_guard lock(spin);
  auto found = guards->live.upper_bound(address);
  if (found == guards->live.begin()) return false;
  FaultGuard::Entry& entry = (--found)->second;
  const auto offset = static_cast<size_t>(address - entry.pages.data());
  if (offset >= entry.pages.size()) return false;
  MarkBroken(entry);
  entry.mended = PutZeros(entry.pages, offset, entry.mended);
  return entry.mended;
}

FaultGuard::FaultGuard(std::span<std::byte> pages, const std::string& name)
    : entry_(Enter(pages, name)) {}

FaultGuard::~FaultGuard() {
  const std::lock_guard lock(spin);
  auto node = guards->live.extract(entry_->pages.data());
  if (entry_->broken && !entry_->reported) guards->departed.insert(std::move(node));
}

bool FaultGuard::broken() const noexcept { return entry_->broken; }

void FaultGuard::Break() noexcept { MarkBroken(*entry_); }

void FaultGuard::Abandon() noexcept {
  Break();
  PutZeros(entry_->pages, 0, false);
}

void FaultGuard::Renew(bool over_any) noexcept {
  const std::lock_guard lock(spin);
  if (guards != nullptr) InstallFaultHandler(over_any);
}

std::atomic<uint8_t>& FaultGuard::AnyBroken() noexcept {
  static constinit std::atomic<uint8_t> any{0};
  return any;
}

bool FaultGuard::HasNews() noexcept { return news; }

std::vector<std::string> FaultGuard::TakeNews() {
  std::vector<std::string> names;
  if (!news.exchange(false)) return names;
  const std::lock_guard lock(spin);
  for (Entries* entries : {&guards->live, &guards->departed}) {
    for (auto& [address, entry] : *entries) {
      if (entry.broken && !std::exchange(entry.reported, true)) names.push_back(entry.name);
    }
  }
  guards->departed.clear();
  return names;
}

}  // namespace nbb::platform
