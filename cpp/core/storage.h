#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <thread>
#include <utility>

#include "core/account.h"
#include "core/poison.h"

namespace nbb::core {

// The order is that of `KINDS` in src/native/binding.ts.
enum class Kind : uint8_t { kVector, kArray, kPool, kMap, kExternal };

// Why a reference keeps storage, strongest first.
enum class Claim : uint8_t {
  kOwner,   // A handle, borrow or pin. Owners block a resize, and a lease counts while it has one.
  kAway,    // An owner of a lease that may end with no doing of its pool's thread.
  kKeeper,  // An ArrayBuffer that can reach the bytes.
  kHold,    // I/O that may still have the pointer. Nothing else can reach the bytes through it.
};

// Counts the owners that are away from a pool. Any thread may call it.
class Home {
 public:
  Home() = default;
  Home(const Home&) = delete;
  Home& operator=(const Home&) = delete;
  virtual ~Home() = default;

  virtual void CountAway(ptrdiff_t change) noexcept = 0;
  [[nodiscard]] virtual std::shared_ptr<Home> Keep() noexcept = 0;
  [[nodiscard]] bool is_here() const noexcept { return thread_ == std::this_thread::get_id(); }

 private:
  const std::thread::id thread_ = std::this_thread::get_id();
};

// The address of empty memory, so that no user of storage has to expect a null pointer.
inline std::byte* Nowhere() noexcept {
  alignas(std::max_align_t) static std::byte nothing;
  return &nothing;
}

// Memory at a fixed address, released exactly once, on the thread that drops its last reference.
// A subclass is one kind of owner behind that memory, and releases it in its destructor.
//
// The owners together count as one keeper, and the keepers together as one hold. A count that has
// reached zero never rises again, so storage only moves on: owned, kept, held, released.
class Storage {
 public:
  Storage(const Storage&) = delete;
  Storage& operator=(const Storage&) = delete;
  virtual ~Storage();

  [[nodiscard]] Kind kind() const noexcept { return kind_; }
  [[nodiscard]] size_t capacity() const noexcept { return capacity_; }
  [[nodiscard]] virtual std::byte* data() noexcept = 0;

  // Readies [begin, end) for its first use or for reuse. For the sole owner only.
  virtual void Expose(size_t /*begin*/, size_t /*end*/, bool /*zero*/) noexcept {}

  // False for the leases of a pool that was made with `hold: false`.
  [[nodiscard]] virtual bool holdable() const noexcept { return true; }

  // Null unless it is a lease.
  [[nodiscard]] virtual Home* home() const noexcept { return nullptr; }

  // For an owner to ask: whether its claim is the only one of any kind. Then none can arise but
  // through it, and all that other threads did with the bytes has happened.
  [[nodiscard]] bool exclusive() const noexcept { return counts_ == kClaim + kOwner; }
  [[nodiscard]] size_t owners() const noexcept { return counts_ % kClaim; }
  // For an owner to ask: the keepers apart from the owners.
  [[nodiscard]] size_t keepers() const noexcept { return keepers_ - 1; }
  // For an owner to ask: the bytes below this offset may be in use by I/O.
  [[nodiscard]] size_t held_end() const noexcept { return holds_ > 1 ? held_end_.load() : 0; }

  // Debug mode: poisons the memory once nothing can reach it, and reports writes to `witness`.
  void Watch(Witness witness);

  // Null unless it counts in a MemoryBudget. Only the sole owner may change it.
  std::unique_ptr<Receipt> receipt;

 protected:
  Storage(Kind kind, size_t capacity) noexcept : kind_(kind), capacity_(capacity) {}

  [[nodiscard]] const Witness& witness() const noexcept { return witness_; }

  // For the sole owner only.
  void LowerCapacity(size_t capacity) noexcept;

  // The bytes that debug mode may overwrite.
  virtual std::span<std::byte> Poisonable() noexcept = 0;
  // The last owner went, or the last keeper, and weaker claims remain.
  virtual void OnUnowned() noexcept {}
  virtual void OnHeld() noexcept {}

 private:
  friend class Ref;

  // What it adds to the live or the held bytes.
  [[nodiscard]] size_t footprint() const noexcept { return kind_ == Kind::kMap ? 0 : capacity_; }
  bool TryAddOwner() noexcept;
  void Drop(Claim claim) noexcept;
  void DropHere(Claim claim) noexcept;

  const Kind kind_;
  size_t capacity_;
  // The owners, and above them the claims of all kinds. A pin changes both in one step.
  static constexpr uint64_t kOwner = 1;
  static constexpr uint64_t kClaim = uint64_t{1} << 32;
  std::atomic<uint64_t> counts_{kClaim + kOwner};
  std::atomic<size_t> keepers_{1};
  std::atomic<size_t> holds_{1};
  std::atomic<size_t> held_end_{0};
  size_t uncollected_ = 0;  // its footprint, once it has outlived its owners
  Witness witness_;
  Poison poison_;
};

// One claim on storage. Different Refs to one storage may be used on different threads.
class Ref {
 public:
  Ref() = default;
  // The first owner of new storage.
  explicit Ref(std::unique_ptr<Storage> storage) noexcept;
  Ref(Ref&& other) noexcept
      : storage_(std::exchange(other.storage_, nullptr)), claim_(other.claim_) {}
  Ref& operator=(Ref&& other) noexcept {
    std::swap(storage_, other.storage_);
    std::swap(claim_, other.claim_);
    return *this;
  }
  ~Ref() {
    if (storage_ != nullptr) storage_->Drop(claim_);
  }

  explicit operator bool() const noexcept { return storage_ != nullptr; }
  Storage& operator*() const noexcept { return *storage_; }
  Storage* operator->() const noexcept { return storage_; }
  [[nodiscard]] Claim claim() const noexcept { return claim_; }

  // These three are for an owner or a keeper to call.
  // Another owner, or a keeper where the storage has no owner left.
  [[nodiscard]] Ref Share() const noexcept;
  [[nodiscard]] Ref Keep() const noexcept;
  // A hold for I/O that may be using the bytes below `end`.
  [[nodiscard]] Ref Hold(size_t end) const noexcept;

  // For an owner that goes where the pool's thread cannot tell when it will end. Its shares are
  // away too. Any other claim stays as it is.
  [[nodiscard]] Ref SendAway() && noexcept;
  // Undoes that, if this is the pool's thread.
  [[nodiscard]] Ref Arrive() && noexcept;

  // Gives the claim up without dropping it. Unless Resume follows, the storage stays for good.
  Storage* Forget() noexcept { return std::exchange(storage_, nullptr); }
  static Ref Resume(Storage* storage, Claim claim) noexcept { return {storage, claim}; }

 private:
  Ref(Storage* storage, Claim claim) noexcept : storage_(storage), claim_(claim) {}

  Storage* storage_ = nullptr;
  Claim claim_ = Claim::kOwner;
};

}  // namespace nbb::core
