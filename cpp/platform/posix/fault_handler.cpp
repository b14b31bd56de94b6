#include "platform/fault_handler.h"

#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdint>

#include "platform/pages.h"
#include "platform/posix/extensions.h"

namespace nbb::platform {
namespace {

constinit struct sigaction earlier{};

bool MapZeros(std::span<std::byte> pages) noexcept {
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

bool IsFault(int code) noexcept {
#ifdef __APPLE__
  if (code == BUS_ADRALN) return true;  // On arm64, it reports every bus error so.
#endif
  return code == BUS_ADRERR || code == BUS_OBJERR;
}

void OnBusError(int number, siginfo_t* info, void* context) {
  const int saved = errno;
  const bool is_fault = IsFault(info->si_code);
  if (!is_fault || !MendFault(static_cast<std::byte*>(info->si_addr))) {
    PassOn(number, info, context, is_fault);
  }
  errno = saved;
}

}  // namespace

// A handler that came after ours stays: it may pass faults on to ours, and the two would then go
// round in circles.
void InstallFaultHandler(bool over_any) noexcept {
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

bool PutZeros(std::span<std::byte> pages, size_t from, bool /*again*/) noexcept {
  // Page by page, scattered faults would use up the mappings that a process may have.
  return MapZeros(pages.subspan(from - from % PageSize())) || MapZeros(pages);
}

}  // namespace nbb::platform
