#include "platform/fault_guard.h"

#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <map>
#include <mutex>
#include <utility>

#include "platform/extensions.h"
#include "platform/pages.h"

namespace nbb::platform {

struct FaultGuard::Entry {
  Entry(std::span<std::byte> pages, std::string name) : pages(pages), name(std::move(name)) {}

  std::span<std::byte> pages;
  std::string name;
  std::atomic<bool> broken{false};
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
constinit struct sigaction earlier{};

void MarkBroken(FaultGuard::Entry& entry) noexcept {
  if (entry.broken.exchange(true)) return;
  FaultGuard::AnyBroken() = 1;
  news = true;
}

bool PutZeros(std::span<std::byte> pages) noexcept {
  // Where the zeros count as memory, one request for more than the machine has would be refused.
  constexpr size_t kMaxPiece = kNoReserve != 0 ? SIZE_MAX : size_t{256} << 20;
  while (!pages.empty()) {
    const size_t size = std::min(pages.size(), kMaxPiece);
    if (mmap(pages.data(), size, PROT_READ | PROT_WRITE,
             MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS | kNoReserve, -1, 0) == MAP_FAILED) {
      return false;
    }
    pages = pages.subspan(size);
  }
  return true;
}

bool Mend(const std::byte* address) noexcept {
  const std::lock_guard lock(spin);
  auto found = guards->live.upper_bound(address);
  if (found == guards->live.begin()) return false;
  FaultGuard::Entry& entry = (--found)->second;
  const auto offset = static_cast<size_t>(address - entry.pages.data());
  if (offset >= entry.pages.size()) return false;
  MarkBroken(entry);
  // Page by page, scattered faults would use up the mappings that a process may have.
  return PutZeros(entry.pages.subspan(offset - offset % PageSize())) || PutZeros(entry.pages);
}

bool HasHandler(const struct sigaction& action) noexcept {
  return action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN;
}

void PassOn(int number, siginfo_t* info, void* context, bool is_fault) noexcept {
  if (!HasHandler(earlier)) {
    if (earlier.sa_handler == SIG_IGN && !is_fault) return;
    static_cast<void>(signal(number, SIG_DFL));
    static_cast<void>(raise(number));  // It is blocked until this handler returns.
    return;
  }
  const struct sigaction action = earlier;
  if ((action.sa_flags & SA_RESETHAND) != 0) earlier = {};
  if ((action.sa_flags & SA_SIGINFO) != 0) {
    action.sa_sigaction(number, info, context);
  } else {
    action.sa_handler(number);
  }
}

void OnBusError(int number, siginfo_t* info, void* context) {
  const int saved = errno;
  const bool is_fault = info->si_code == BUS_ADRERR || info->si_code == BUS_OBJERR;
  if (!is_fault || !Mend(static_cast<std::byte*>(info->si_addr))) {
    PassOn(number, info, context, is_fault);
  }
  errno = saved;
}

// A handler that came after ours stays: it may pass faults on to ours, and the two would then go
// round in circles.
void Install(bool over_any) noexcept {
  struct sigaction current{};
  sigaction(SIGBUS, nullptr, &current);
  const bool is_ours = (current.sa_flags & SA_SIGINFO) != 0 && current.sa_sigaction == OnBusError;
  if (is_ours || (!over_any && HasHandler(current))) return;
  PageSize();  // Its first call is not safe in a handler.
  earlier = current;

  struct sigaction ours{};
  ours.sa_sigaction = OnBusError;
  ours.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART;
  sigemptyset(&ours.sa_mask);
  sigaction(SIGBUS, &ours, nullptr);
}

FaultGuard::Entry* Enter(std::span<std::byte> pages, const std::string& name) {
  const std::lock_guard lock(spin);
  const bool is_first = guards == nullptr;
  if (is_first) guards = new Guards;
  Install(is_first);
  return &guards->live
              .emplace(std::piecewise_construct, std::forward_as_tuple(pages.data()),
                       std::forward_as_tuple(pages, name))
              ->second;
}

}  // namespace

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
  PutZeros(entry_->pages);
}

void FaultGuard::Renew(bool over_any) noexcept {
  const std::lock_guard lock(spin);
  if (guards != nullptr) Install(over_any);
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
