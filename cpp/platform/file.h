#pragma once

#include <atomic>
#include <cstddef>
#include <span>

namespace nbb::platform {

struct Transfer {
  size_t count = 0;
  int error = 0;  // an errno value, or 0
};

// Both work at the descriptor's own position and carry on after a short transfer or a signal.
// A read that is short and has no error reached the end of the file. Setting `cancelled` ends
// them with ECANCELED, once the system call that is under way returns.
Transfer ReadFully(int fd, std::span<std::byte> into, const std::atomic<bool>& cancelled) noexcept;
Transfer WriteFully(int fd, std::span<const std::byte> from,
                    const std::atomic<bool>& cancelled) noexcept;

}  // namespace nbb::platform
