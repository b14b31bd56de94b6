#include "core/external.h"

#include <memory>

#include "core/budget.h"
#include "core/warm_cache.h"

namespace nbb::core {
namespace {

class ExternalStorage final : public Storage {
 public:
  ExternalStorage(size_t capacity, const std::function<nbb_memory()>& take)
      : Storage(Kind::kExternal, capacity), charge_(capacity), memory_(take()) {
    warm_cache::FitBudget();
  }
  ~ExternalStorage() override { memory_.release(memory_.owner); }

  [[nodiscard]] std::byte* data() noexcept override {
    return memory_.size > 0 ? static_cast<std::byte*>(memory_.data) : Nowhere();
  }

 private:
  std::span<std::byte> Poisonable() noexcept override {
    return {data(), (memory_.flags & NBB_MEMORY_EXCLUSIVE) != 0 ? memory_.size : 0};
  }

  Charge charge_;
  nbb_memory memory_;
};

}  // namespace

Ref MakeExternal(size_t capacity, const std::function<nbb_memory()>& take) {
  return Ref(std::make_unique<ExternalStorage>(capacity, take));
}

}  // namespace nbb::core
