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

// A failure that reaches JavaScript with `code` set.
class Error : public std::runtime_error {
 public:
  Error(const char* code, const std::string& message, size_t shortfall = 0)
      : std::runtime_error(message), code_(code), shortfall_(shortfall) {}

  // ERR_NBB_LIMIT: "cannot allocate 64 MiB: <reason>".
  static Error CannotAllocate(size_t size, const std::string& reason, size_t shortfall = 0);

  [[nodiscard]] const char* code() const noexcept { return code_; }
  // How many bytes would have to be released for a second try, or 0 if none would help.
  [[nodiscard]] size_t shortfall() const noexcept { return shortfall_; }

 private:
  const char* code_;
  size_t shortfall_;
};

// "512 B", "1.5 KiB", "64 MiB".
std::string FormatBytes(size_t size);

}  // namespace nbb::core
