#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>

namespace nbb::core {

inline constexpr const char* kBusy = "ERR_NBB_BUSY";
inline constexpr const char* kClosed = "ERR_NBB_CLOSED";
inline constexpr const char* kLimit = "ERR_NBB_LIMIT";
inline constexpr const char* kToken = "ERR_NBB_TOKEN";
inline constexpr const char* kTruncated = "ERR_NBB_TRUNCATED";
inline constexpr const char* kUnsupported = "ERR_NBB_UNSUPPORTED";

// The `reason` of ERR_NBB_LIMIT: it can never fit, or not now.
inline constexpr const char* kSize = "size";
inline constexpr const char* kMemory = "memory";

// A failure that reaches JavaScript with `code` set, and `reason` if it has one.
class Error : public std::runtime_error {
 public:
  Error(const char* code, const std::string& message, const char* reason = nullptr,
        size_t shortfall = 0)
      : std::runtime_error(message), code_(code), reason_(reason), shortfall_(shortfall) {}

  // ERR_NBB_LIMIT: "cannot allocate 64 MiB: <why>". With no shortfall, it can never fit.
  static Error CannotAllocate(size_t size, const std::string& why, size_t shortfall = 0);

  [[nodiscard]] const char* code() const noexcept { return code_; }
  [[nodiscard]] const char* reason() const noexcept { return reason_; }
  // How many bytes would have to be released for a second try, or 0 if none would help.
  [[nodiscard]] size_t shortfall() const noexcept { return shortfall_; }

 private:
  const char* code_;
  const char* reason_;
  size_t shortfall_;
};

// "512 B", "1.5 KiB", "64 MiB".
std::string FormatBytes(size_t size);

}  // namespace nbb::core
