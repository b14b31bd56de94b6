#include "core/account.h"

namespace nbb::core {

int64_t Account::NextNews() noexcept {
  const std::lock_guard lock(mutex_);
  if (news_.empty()) return 0;
  const int64_t news = news_.front();
  news_.pop_front();
  return news;
}

void Receipt::Tell(std::list<int64_t>::iterator news) noexcept {
  {
    const std::lock_guard lock(account_->mutex_);
    account_->news_.splice(account_->news_.end(), untold_, news);
  }
  if (account_->is_awaited) account_->wake_();
}

}  // namespace nbb::core
