#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <iterator>
#include <list>
#include <memory>
#include <mutex>
#include <utility>

#include "core/warm_cache.h"

namespace nbb::core {

// The native half of a MemoryBudget, whose arithmetic is all in src/containers/budget/. It keeps
// the budget's warm blocks, and collects the news of its storage from whichever thread lets go of
// that.
class Account {
 public:
  // `wake` is called on any thread when there is news and somebody is waiting. It must not throw.
  Account(size_t max_bytes, std::function<void()> wake)
      : shelf{max_bytes, Block::kLasting}, wake_(std::move(wake)) {}
  Account(const Account&) = delete;
  Account& operator=(const Account&) = delete;
  ~Account() { warm_cache::Fit(shelf, 0); }

  // The oldest news: the number of storage that was released, the same negated for storage that has
  // outlived its owners, or 0 for none.
  int64_t NextNews() noexcept;

  // It takes small blocks too, which the C heap would keep for itself once they are released.
  warm_cache::Shelf shelf;
  std::atomic<bool> is_awaited{false};

 private:
  friend class Receipt;

  const std::function<void()> wake_;
  std::mutex mutex_;
  std::list<int64_t> news_;
};

// Stays with one piece of an account's storage, and has its news ready, so that telling cannot
// fail.
class Receipt {
 public:
  Receipt(std::shared_ptr<Account> account, int64_t number)
      : account_(std::move(account)), untold_{-number, number} {}
  Receipt(const Receipt&) = delete;
  Receipt& operator=(const Receipt&) = delete;
  ~Receipt() { Tell(std::prev(untold_.end())); }

  [[nodiscard]] Account& account() const noexcept { return *account_; }

  // At most once.
  void TellUnowned() noexcept { Tell(untold_.begin()); }

 private:
  void Tell(std::list<int64_t>::iterator news) noexcept;

  std::shared_ptr<Account> account_;
  std::list<int64_t> untold_;
};

}  // namespace nbb::core
