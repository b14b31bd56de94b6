#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <string>

// Functions on bytes, in plain C++. Another thread or process may change their input while they
// run, so none lets its memory safety depend on reading the same byte twice.
namespace nbb::text {

using Bytes = std::span<const uint8_t>;
using Room = std::span<uint8_t>;

inline constexpr size_t kNotFound = SIZE_MAX;

// Input that is not what it should be. It reaches JavaScript as ERR_NBB_ENCODING.
class Malformed : public std::runtime_error {
 public:
  static constexpr const char* kInvalid = "invalid";
  static constexpr const char* kIncomplete = "incomplete";
  static constexpr const char* kUnmappable = "unmappable";

  Malformed(const char* reason, uint64_t offset, const std::string& what)
      : std::runtime_error(what + " at byte " + std::to_string(offset)),
        reason_(reason),
        offset_(offset) {}

  [[nodiscard]] const char* reason() const noexcept { return reason_; }
  [[nodiscard]] uint64_t offset() const noexcept { return offset_; }

 private:
  const char* reason_;
  uint64_t offset_;
};

constexpr bool IsDigit(uint8_t byte) { return byte >= '0' && byte <= '9'; }

constexpr uint8_t ToLower(uint8_t byte) {
  return static_cast<uint8_t>(byte - 'A') < 26 ? byte + ('a' - 'A') : byte;
}

constexpr uint8_t ToUpper(uint8_t byte) {
  return static_cast<uint8_t>(byte - 'a') < 26 ? byte - ('a' - 'A') : byte;
}

// Writes as much as there is room for, and counts it all. With no room, it measures.
class Sink {
 public:
  explicit Sink(Room room = {}) : room_(room) {}

  void Put(uint8_t byte) noexcept {
    if (count_ < room_.size()) room_[count_] = byte;
    ++count_;
  }

  void Put(Bytes bytes) noexcept {
    if (count_ < room_.size()) {
      std::copy_n(bytes.begin(), std::min(bytes.size(), room_.size() - count_), &room_[count_]);
    }
    count_ = std::min(count_ + bytes.size(), SIZE_MAX / 2);
  }

  [[nodiscard]] size_t count() const noexcept { return count_; }

 private:
  Room room_;
  size_t count_ = 0;
};

}  // namespace nbb::text
