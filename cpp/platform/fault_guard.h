#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace nbb::platform {

// While it lives, a bus error in its pages does not end the process. From the page that failed to
// the last, they become zeroed memory that belongs to no file, and the guard is broken for good.
// Any other bus error goes to the handler that was there before. On Windows `pages` is one whole
// view, and all of it becomes zeros.
class FaultGuard {
 public:
  // `name` is for the report.
  FaultGuard(std::span<std::byte> pages, const std::string& name);
  FaultGuard(const FaultGuard&) = delete;
  FaultGuard& operator=(const FaultGuard&) = delete;
  ~FaultGuard();

  [[nodiscard]] bool broken() const noexcept;
  // For a loss that was noticed without a fault.
  void Break() noexcept;
  // Also puts zeros in the place of all the pages, whatever has become of them.
  void Abandon() noexcept;

  // Whoever removes an earlier handler of the signal removes the guards' too. This puts it back.
  // `over_any` is for a later handler that is known to pass nothing on.
  static void Renew(bool over_any) noexcept;

  // Stays 0 until any guard in the process breaks, and is 1 from then on.
  static std::atomic<uint8_t>& AnyBroken() noexcept;
  static bool HasNews() noexcept;
  // The names of the guards that broke since the last call, on any thread.
  static std::vector<std::string> TakeNews();

  struct Entry;

 private:
  Entry* entry_;
};

}  // namespace nbb::platform
