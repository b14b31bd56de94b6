#pragma once

#include <cerrno>

// For cpp/platform itself.
namespace nbb::platform {

// Makes the call again for as long as signals interrupt it.
template <typename Call>
auto Uninterrupted(Call call) noexcept {
  auto result = call();
  while (result < 0 && errno == EINTR) result = call();
  return result;
}

// The errno value of a call that has just returned `result`, or 0.
inline int ErrorOf(long result) noexcept { return result < 0 ? errno : 0; }

}  // namespace nbb::platform
