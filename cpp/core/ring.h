#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "core/storage.h"

namespace nbb::core {

// A fixed number of slots for frames, between any threads. The ring owns the storage of each, and
// lets a producer have a slot only while nothing else has any claim on it. So a frame that can
// still be reached is never overwritten. No frame is allocated, copied or freed under the lock.
class Ring {
 public:
  struct Options {
    size_t frame_size = 0;
    size_t frames = 0;
    bool overwrite = true;  // whether an unread frame gives way to a new one
    bool zero = true;
  };

  struct Stats {
    uint64_t written = 0;
    uint64_t read = 0;
    uint64_t dropped = 0;
  };

  struct Frame {
    Ref storage;
    size_t length = 0;
  };

  class Draft;
  class Port;

  // Allocates and touches every slot. Throws ERR_NBB_LIMIT.
  explicit Ring(const Options& options);

 private:
  struct Slot {
    Frame frame;
    bool lent = false;  // whether it is in `lent_`
  };
  using Slots = std::list<Slot>;

  // What a port wants to be woken for, once. Each includes the one before it.
  enum class Interest : uint8_t { kNothing, kStuckSlots, kFrames };

  // These are for a caller who has the lock.
  Frame Lend(Slot& slot) noexcept;
  bool MoveToDrafts(Slots& from) noexcept;
  void Wake(Interest interest) noexcept;

  void ReplaceStuckSlots() noexcept;

  const Options options_;
  std::mutex mutex_;
  Slots free_;
  Slots drafts_;
  Slots unread_;             // oldest first
  Slots read_;               // oldest first
  std::vector<Slot*> lent_;  // the slots on which there may be other claims; has room for all
  std::list<Port*> ports_;
  Stats stats_;
  bool ended_ = false;
};

// A slot that one producer is filling. Unless it is committed, the frame counts as dropped and the
// slot is free again.
class Ring::Draft {
 public:
  Draft() = default;
  Draft(Draft&&) noexcept = default;
  Draft& operator=(Draft&&) = delete;
  ~Draft();

  explicit operator bool() const noexcept { return ring_ != nullptr; }
  [[nodiscard]] const Ref& storage() const noexcept { return storage_; }
  [[nodiscard]] std::span<std::byte> bytes() const noexcept {
    return {storage_->data(), storage_->capacity()};
  }

  // False when the ring has ended meanwhile.
  bool Commit(size_t length) noexcept;

 private:
  friend class Port;

  std::shared_ptr<Ring> ring_;
  Slots::iterator slot_;
  Ref storage_;
};

// One user's way into a ring, which lasts as long as any port or draft. Safe on any thread.
class Ring::Port {
 public:
  explicit Port(std::shared_ptr<Ring> ring);
  Port(const Port& other) : Port(other.ring_) {}
  Port& operator=(const Port&) = delete;
  ~Port();

  [[nodiscard]] const Options& options() const noexcept { return ring_->options_; }
  [[nodiscard]] Stats stats() const noexcept;
  [[nodiscard]] bool ended() const noexcept;
  // After a Read that found nothing: whether a wake-up has been sent, or another port could cause
  // one.
  [[nodiscard]] bool may_be_woken() const noexcept;

  // The draft is false when the ring has ended or has no slot to give.
  Draft Begin() noexcept { return Begin(options().zero); }
  // `frame` is no longer than a slot.
  bool Push(std::span<const std::byte> frame) noexcept;
  void End() noexcept;

  // `wake` says that it is time to ReplaceStuckSlots, or to Read again after a Read that found
  // nothing. It is called on any thread, under the ring's lock, and must not throw.
  void Listen(std::function<void()> wake);

  struct Next {
    Frame frame;         // with no storage when nothing is unread
    bool ended = false;  // and whether that is for good
  };
  Next Read() noexcept;
  // The newest frames, oldest first.
  std::vector<Frame> Recent(size_t count);

  // Gives new storage, with the same frame in it, to each slot that only a view or a hold still
  // claims, since there is no telling how long those last. Read and Recent do this too.
  void ReplaceStuckSlots() noexcept;

 private:
  friend class Ring;

  Draft Begin(bool zero) noexcept;

  std::shared_ptr<Ring> ring_;
  std::list<Port*>::iterator entry_;
  std::function<void()> wake_;
  Interest interest_ = Interest::kNothing;
};

}  // namespace nbb::core
