#pragma once

#include <napi.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>

namespace nbb::binding {

// Prompts minor collections for the native memory that only a collection can release. The engine
// starts them by the size of its own young objects, and would leave that memory to a major one.
class Collector {
 public:
  // Bytes that wait for a collection, until this is destroyed.
  class Ticket {
   public:
    Ticket() = default;
    Ticket(Collector& collector, size_t bytes) noexcept
        : collector_(&collector), bytes_(bytes), round_(collector.round_) {
      collector.waiting_[0] += bytes;
    }
    Ticket(Ticket&& other) noexcept { *this = std::move(other); }
    Ticket& operator=(Ticket&& other) noexcept {
      std::swap(collector_, other.collector_);
      std::swap(bytes_, other.bytes_);
      std::swap(round_, other.round_);
      return *this;
    }
    ~Ticket() {
      if (young()) collector_->waiting_[collector_->round_ - round_] -= bytes_;
    }

    explicit operator bool() const noexcept { return collector_ != nullptr; }

    // Whether a minor collection may still be what releases them.
    [[nodiscard]] bool young() const noexcept {
      return collector_ != nullptr && collector_->round_ - round_ < kRounds;
    }

   private:
    Collector* collector_ = nullptr;
    size_t bytes_ = 0;
    uint64_t round_ = 0;
  };

  // `collect` runs a minor collection. `restore_flag` clears --expose-gc, and releases it.
  void Open(const Napi::Function& collect, const Napi::Function& restore_flag) {
    collect_ = Napi::Persistent(collect);
    restore_flag_ = Napi::Persistent(restore_flag);
  }
  void Close() noexcept;

  // The right to change that flag, which one thread of the process has at a time.
  bool ClaimFlag() noexcept;
  void ReleaseFlag() noexcept;
  // A worker can be terminated while it has the flag set. The next thread to come here clears it.
  void RestoreOrphanedFlag() noexcept;

  // For young Buffers of Node's own that were copied, and that nobody needs now.
  void CountGarbage(size_t bytes) noexcept { waiting_[0] += bytes; }

  // For after a Ticket, with the object whose collection it waits for.
  void Sample(Napi::Value object) noexcept;

  // For when no JavaScript is running. Returns whether it has prompted one.
  bool PromptIfDue() noexcept;

 private:
  // What outlives two minor collections is old, and a finalizer may come two rounds late.
  static constexpr size_t kRounds = 4;
  // About what stays in a processor's cache until it is reused.
  static constexpr size_t kLeastToCollect = size_t{8} << 20;

  Napi::FunctionReference collect_;
  Napi::FunctionReference restore_flag_;
  bool has_flag_ = false;
  Napi::ObjectReference sample_;  // weak, from the middle of this round
  size_t due_ = kLeastToCollect;
  uint64_t round_ = 0;
  std::array<size_t, kRounds> waiting_{};  // by the rounds that they have waited
  uint64_t rested_at_ = 0;                 // in the nanoseconds of uv_hrtime()
};

}  // namespace nbb::binding
