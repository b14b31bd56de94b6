#include "core/ring.h"

#include <algorithm>
#include <cstring>
#include <exception>
#include <utility>

#include "core/heap.h"

namespace nbb::core {
namespace {

// Every page is touched here, so that no producer takes a page fault.
Ref MakeSlot(size_t size, std::span<const std::byte> contents) {
  Ref storage = MakeFrame(size);
  storage->Expose(0, size, false);
  std::ranges::copy(contents, storage->data());
  std::memset(storage->data() + contents.size(), 0, size - contents.size());
  return storage;
}

bool IsStuck(const Ref& storage) noexcept {
  return storage->owners() == 1 && !storage->exclusive();
}

}  // namespace

Ring::Ring(const Options& options) : options_(options) {
  CheckFitsInMemory(options.frames, options.frame_size);
  lent_.reserve(options.frames);
  for (size_t i = 0; i < options.frames; ++i) free_.push_back({{MakeSlot(options.frame_size, {})}});
}

Ring::Frame Ring::Lend(Slot& slot) noexcept {
  if (!std::exchange(slot.lent, true)) lent_.push_back(&slot);
  return {slot.frame.storage.Share(), slot.frame.length};
}

bool Ring::MoveToDrafts(Slots& from) noexcept {
  for (auto slot = from.begin(); slot != from.end(); ++slot) {
    if (slot->frame.storage->exclusive()) {
      drafts_.splice(drafts_.begin(), from, slot);
      return true;
    }
    if (IsStuck(slot->frame.storage)) Wake(Interest::kStuckSlots);
  }
  return false;
}

void Ring::Wake(Interest interest) noexcept {
  for (Port* port : ports_) {
    if (port->interest_ < interest || !port->wake_) continue;
    port->interest_ = Interest::kNothing;
    port->wake_();
  }
}

void Ring::ReplaceStuckSlots() noexcept {
  std::unique_lock lock(mutex_);
  for (size_t i = 0; i < lent_.size();) {
    Slot& slot = *lent_[i];
    if (slot.frame.storage->exclusive()) {
      slot.lent = false;
      lent_[i] = lent_.back();
      lent_.pop_back();
      continue;
    }
    ++i;
    if (!IsStuck(slot.frame.storage)) continue;

    // As a second owner, this keeps producers and other menders away from the slot.
    Frame old = Lend(slot);
    lock.unlock();
    Ref fresh;
    try {
      fresh = MakeSlot(options_.frame_size, {old.storage->data(), old.length});
    } catch (const std::exception&) {
      return;  // With no memory to be had, the ring does without the slot until its claims end.
    }
    lock.lock();
    std::swap(slot.frame.storage, fresh);
    lock.unlock();
    old = {};
    fresh = {};
    lock.lock();
  }
}

Ring::Draft::~Draft() {
  if (!ring_) return;
  const std::lock_guard lock(ring_->mutex_);
  storage_ = {};
  slot_->frame.length = 0;
  ring_->free_.splice(ring_->free_.end(), ring_->drafts_, slot_);
  ++ring_->stats_.dropped;
}

bool Ring::Draft::Commit(size_t length) noexcept {
  {
    const std::lock_guard lock(ring_->mutex_);
    if (ring_->ended_) return false;
    storage_ = {};
    slot_->frame.length = std::min(length, ring_->options_.frame_size);
    ring_->unread_.splice(ring_->unread_.end(), ring_->drafts_, slot_);
    ++ring_->stats_.written;
    ring_->Wake(Interest::kFrames);
  }
  ring_.reset();
  return true;
}

// A reader that waits hears of every port that comes or goes, since it may now be alone or not.
Ring::Port::Port(std::shared_ptr<Ring> ring) : ring_(std::move(ring)) {
  const std::lock_guard lock(ring_->mutex_);
  entry_ = ring_->ports_.insert(ring_->ports_.end(), this);
  ring_->Wake(Interest::kFrames);
}

Ring::Port::~Port() {
  const std::lock_guard lock(ring_->mutex_);
  ring_->ports_.erase(entry_);
  ring_->Wake(Interest::kFrames);
}

Ring::Stats Ring::Port::stats() const noexcept {
  const std::lock_guard lock(ring_->mutex_);
  return ring_->stats_;
}

bool Ring::Port::ended() const noexcept {
  const std::lock_guard lock(ring_->mutex_);
  return ring_->ended_;
}

bool Ring::Port::may_be_woken() const noexcept {
  const std::lock_guard lock(ring_->mutex_);
  return interest_ != Interest::kFrames || ring_->ports_.size() > 1;
}

Ring::Draft Ring::Port::Begin(bool zero) noexcept {
  Ring& ring = *ring_;
  Draft draft;
  {
    const std::lock_guard lock(ring.mutex_);
    if (ring.ended_) return draft;
    if (!ring.MoveToDrafts(ring.free_) && !ring.MoveToDrafts(ring.read_)) {
      ++ring.stats_.dropped;  // the oldest unread frame, or else this one
      if (!options().overwrite || !ring.MoveToDrafts(ring.unread_)) return draft;
    }
    draft.ring_ = ring_;
    draft.slot_ = ring.drafts_.begin();
    draft.storage_ = ring.Lend(*draft.slot_).storage;
  }
  if (zero) std::memset(draft.bytes().data(), 0, draft.bytes().size());
  return draft;
}

bool Ring::Port::Push(std::span<const std::byte> frame) noexcept {
  Draft draft = Begin(false);
  if (!draft) return false;
  std::ranges::copy(frame, draft.bytes().begin());
  return draft.Commit(frame.size());
}

void Ring::Port::End() noexcept {
  const std::lock_guard lock(ring_->mutex_);
  ring_->ended_ = true;
  ring_->Wake(Interest::kFrames);
}

void Ring::Port::Listen(std::function<void()> wake) {
  const std::lock_guard lock(ring_->mutex_);
  wake_.swap(wake);
}

Ring::Port::Next Ring::Port::Read() noexcept {
  ReplaceStuckSlots();
  Ring& ring = *ring_;
  const std::lock_guard lock(ring.mutex_);
  if (ring.unread_.empty()) {
    interest_ = Interest::kFrames;
    return {{}, ring.ended_};
  }
  ring.read_.splice(ring.read_.end(), ring.unread_, ring.unread_.begin());
  ++ring.stats_.read;
  return {ring.Lend(ring.read_.back())};
}

std::vector<Ring::Frame> Ring::Port::Recent(size_t count) {
  ReplaceStuckSlots();
  std::vector<Frame> frames;
  frames.reserve(std::min(count, options().frames));
  const std::lock_guard lock(ring_->mutex_);
  for (Slots* slots : {&ring_->unread_, &ring_->read_}) {
    for (auto slot = slots->end(); slot != slots->begin() && frames.size() < count;) {
      frames.push_back(ring_->Lend(*--slot));
    }
  }
  std::ranges::reverse(frames);
  return frames;
}

void Ring::Port::ReplaceStuckSlots() noexcept {
  {
    const std::lock_guard lock(ring_->mutex_);
    interest_ = std::max(interest_, Interest::kStuckSlots);
  }
  ring_->ReplaceStuckSlots();
}

}  // namespace nbb::core
