#pragma once

#include <native_byte_buffer_memory.h>

#include <cstddef>
#include <memory>
#include <span>

#include "core/pool.h"
#include "core/ring.h"
#include "core/storage.h"

// The core's objects as the C structs that other addons use. The caller releases each.
namespace nbb::core::abi {

// With no owner yet. Its pointer is not null even when `bytes` is empty.
nbb_memory Describe(std::span<std::byte> bytes) noexcept;

// `bytes` lie in the storage, on which `ref` is an owner or a keeper.
nbb_memory ToMemory(Ref ref, std::span<std::byte> bytes) noexcept;

// Whether ToMemory made `memory` of an owner, in this copy of the package.
bool IsOwner(const nbb_memory& memory) noexcept;
// That owner again. It replaces the release.
Ref ToOwner(const nbb_memory& memory) noexcept;

nbb_pool* OpenPool(std::shared_ptr<BlockPool> pool);
nbb_ring* OpenRing(const Ring::Port& port);

}  // namespace nbb::core::abi
