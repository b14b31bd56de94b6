#include "core/abi.h"

#include <array>
#include <exception>
#include <new>
#include <string_view>
#include <utility>

#include "core/error.h"

namespace nbb::core::abi {
namespace {

template <Claim kClaim>
void Release(void* storage) {
  const Ref ref = Ref::Resume(static_cast<Storage*>(storage), kClaim);
}

template <typename Derived, typename Base>
void Delete(Base* self) {
  delete static_cast<Derived*>(self);
}

struct PoolAccess : nbb_pool {
  static nbb_status TryAcquire(nbb_pool* self, size_t length, nbb_memory* lease) noexcept {
    BlockPool& pool = *static_cast<PoolAccess*>(self)->pool;
    if (length > pool.options().block_size) return NBB_LIMIT;
    try {
      Ref ref = pool.TryAcquire(BlockPool::Turn::kNewcomer);
      if (!ref) return NBB_FULL;
      ref->Expose(0, length, pool.options().zero);
      const std::span bytes(ref->data(), length);
      *lease = ToMemory(std::move(ref), bytes);
      return NBB_OK;
    } catch (const Error& error) {
      return std::string_view(error.code()) == kClosed ? NBB_CLOSED : NBB_LIMIT;
    } catch (const std::exception&) {
      return NBB_LIMIT;
    }
  }

  std::shared_ptr<BlockPool> pool;
};

struct RingAccess : nbb_ring {
  static Ring::Port& PortOf(nbb_ring* self) noexcept {
    return static_cast<RingAccess*>(self)->port;
  }

  static nbb_status Refusal(nbb_ring* self) noexcept {
    return PortOf(self).ended() ? NBB_CLOSED : NBB_FULL;
  }

  static nbb_status Push(nbb_ring* self, const void* data, size_t size) noexcept {
    if (size > PortOf(self).options().frame_size) return NBB_LIMIT;
    return PortOf(self).Push({static_cast<const std::byte*>(data), size}) ? NBB_OK : Refusal(self);
  }

  static nbb_status Begin(nbb_ring* self, nbb_memory* slot) noexcept {
    Ring::Draft begun = PortOf(self).Begin();
    if (!begun) return Refusal(self);
    auto* draft = new (std::nothrow) Ring::Draft(std::move(begun));
    if (draft == nullptr) return NBB_LIMIT;
    *slot = Describe(draft->bytes());
    slot->owner = draft;
    slot->release = Delete<Ring::Draft>;
    return NBB_OK;
  }

  static nbb_status Commit(nbb_ring* /*self*/, nbb_memory* slot, size_t length) noexcept {
    const std::unique_ptr<Ring::Draft> draft(
        static_cast<Ring::Draft*>(std::exchange(*slot, {}).owner));
    if (length > draft->bytes().size()) return NBB_LIMIT;
    return draft->Commit(length) ? NBB_OK : NBB_CLOSED;
  }

  static void End(nbb_ring* self) noexcept { PortOf(self).End(); }

  Ring::Port port;
};

}  // namespace

nbb_memory Describe(std::span<std::byte> bytes) noexcept {
  return {bytes.data() == nullptr ? Nowhere() : bytes.data(),
          bytes.size(),
          bytes.size(),
          0,
          nullptr,
          nullptr};
}

nbb_memory ToMemory(Ref ref, std::span<std::byte> bytes) noexcept {
  nbb_memory memory = Describe(bytes);
  Ref sent = std::move(ref).SendAway();
  static constexpr std::array kReleases{Release<Claim::kOwner>, Release<Claim::kAway>,
                                        Release<Claim::kKeeper>, Release<Claim::kHold>};
  memory.release = kReleases[static_cast<size_t>(sent.claim())];
  memory.owner = sent.Forget();
  return memory;
}

bool IsOwner(const nbb_memory& memory) noexcept {
  return memory.release == Release<Claim::kOwner> || memory.release == Release<Claim::kAway>;
}

Ref ToOwner(const nbb_memory& memory) noexcept {
  const Claim claim = memory.release == Release<Claim::kAway> ? Claim::kAway : Claim::kOwner;
  return Ref::Resume(static_cast<Storage*>(memory.owner), claim).Arrive();
}

nbb_pool* OpenPool(std::shared_ptr<BlockPool> pool) {
  const nbb_pool abi{NBB_ABI_VERSION, sizeof(nbb_pool), pool->options().block_size,
                     Delete<PoolAccess>, PoolAccess::TryAcquire};
  return new PoolAccess{abi, std::move(pool)};
}

nbb_ring* OpenRing(const Ring::Port& port) {
  const nbb_ring abi{NBB_ABI_VERSION,    sizeof(nbb_ring), port.options().frame_size,
                     Delete<RingAccess>, RingAccess::Push, RingAccess::Begin,
                     RingAccess::Commit, RingAccess::End};
  return new RingAccess{abi, port};
}

}  // namespace nbb::core::abi
