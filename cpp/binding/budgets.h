#pragma once

#include <memory>
#include <utility>

#include "binding/registry.h"
#include "core/account.h"

namespace nbb::binding {

// One MemoryBudget, until it is collected. Its storage keeps the account for longer.
struct Budget : Registered {
  explicit Budget(std::shared_ptr<core::Account> account) : account(std::move(account)) {}

  std::shared_ptr<core::Account> account;
};

}  // namespace nbb::binding
