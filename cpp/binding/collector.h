#pragma once

#include <napi.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <utility>

namespace nbb::binding {

// Prompts collections for the native memory that only a collection can release. The engine starts
// minor ones by the size of its own young objects, and would leave that memory to a major one.
//
// A round is the time between two prompts. What outlives two collections is old, so a round has to
// be longer than the life of a view.
class Collector {
  // What outlives two minor collections is old, and a finalizer may come two rounds late.
  static constexpr size_t kOld = 4;

  struct Tally {
    void NextRound() noexcept;
    size_t& Of(uint64_t counted_in) noexcept {
      return bytes[std::min<uint64_t>(round - counted_in, kOld)];
    }

    uint64_t round = 0;
    std::array<size_t, kOld + 1> bytes{};  // by the prompts that they have outlived
  };

 public:
  // Bytes that count until this is destroyed.
  class Ticket {
   public:
    Ticket() = default;
    Ticket(Tally& tally, size_t bytes) noexcept
        : tally_(&tally), bytes_(bytes), round_(tally.round) {
      tally.bytes[0] += bytes;
    }
    Ticket(Ticket&& other) noexcept { *this = std::move(other); }
    Ticket& operator=(Ticket&& other) noexcept {
      std::swap(tally_, other.tally_);
      std::swap(bytes_, other.bytes_);
      std::swap(round_, other.round_);
      return *this;
    }
    ~Ticket() {
      if (tally_ != nullptr) tally_->Of(round_) -= bytes_;
    }

    // Whether a minor collection may be what has released them.
    [[nodiscard]] bool young() const noexcept {
      return tally_ != nullptr && tally_->round - round_ < kOld;
    }

   private:
    Tally* tally_ = nullptr;
    size_t bytes_ = 0;
    uint64_t round_ = 0;
  };

  enum class Kind : uint8_t { kNone, kMinor, kMajor };

  // `collect(major)` runs a collection. Attached views lengthen a round to `longest_lent` at most.
  // From `most_lent` young bytes on, they get no prompt of their own, and fare as Buffers do.
  void Open(const Napi::Function& collect, size_t longest_lent, size_t most_lent) {
    collect_ = Napi::Persistent(collect);
    longest_lent_ = longest_lent;
    most_lent_ = most_lent;
  }
  void Close() noexcept;

  // For a view that is in use, one that was detached and is held, and one that is left attached.
  Ticket InUse(size_t bytes) noexcept { return {in_use_, bytes}; }
  Ticket Held(size_t bytes) noexcept { return {held_, bytes}; }
  Ticket Lent(size_t bytes) noexcept { return {lent_, bytes}; }
  // For a batch of young Buffers of Node's own that were copied, and that nobody needs now.
  void NoteGarbage() noexcept { has_garbage_ = true; }

  [[nodiscard]] bool leaves_lent_to_engine() const noexcept {
    return !prompting || lent_.bytes[0] + lent_.bytes[1] >= most_lent_;
  }
  [[nodiscard]] bool has_waiting() const noexcept;
  // What to prompt between two polls.
  [[nodiscard]] Kind Due() const noexcept;
  // Whether the next poll is too far off to wait for.
  [[nodiscard]] bool overdue() const noexcept {
    return prompting && held_.bytes[0] > 2 * kLongestRound;
  }
  // Runs JavaScript, and leaves its exception pending.
  void Prompt(Kind kind) noexcept;

  bool prompting = true;
  Napi::ObjectReference canary;  // weak, for src/ to learn of a collection by

 private:
  using Clock = std::chrono::steady_clock;

  // About what stays in a processor's cache until it is reused.
  static constexpr size_t kShortestRound = size_t{12} << 20;
  // V8 starts a major collection when external memory rises by 64 MiB.
  static constexpr size_t kLongestRound = size_t{48} << 20;

  [[nodiscard]] size_t Waiting(size_t age) const noexcept {
    return held_.bytes[age] + lent_.bytes[age];
  }

  Napi::FunctionReference collect_;
  Tally in_use_;
  Tally held_;
  Tally lent_;
  size_t longest_lent_ = 0;
  size_t most_lent_ = SIZE_MAX;
  bool has_garbage_ = false;
  size_t in_use_at_prompt_ = 0;  // of the views of the last round
  size_t old_after_major_ = 0;
  Clock::time_point rested_at_;
};

}  // namespace nbb::binding
