#pragma once

#include <cstddef>
#include <span>

// Between FaultGuard and the system's way to report a fault. For cpp/platform itself.
namespace nbb::platform {

// For the handler. Whether the address is a guard's, and can now be used.
bool MendFault(const std::byte* address) noexcept;

// Each system has these two. The guards' lock is held for the first.

void InstallFaultHandler(bool over_any) noexcept;
// Puts zeroed memory in the place of `pages`, from the offset `from` on or else all of them.
// `again` says that this was done to them before.
bool PutZeros(std::span<std::byte> pages, size_t from, bool again) noexcept;

}  // namespace nbb::platform
