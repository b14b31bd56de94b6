#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

namespace nbb::platform {

// One of the C library's converters, between an encoding and char32_t code points. It keeps the
// shift state from call to call. A character that the encoding lacks is kInvalid, also in a library
// that would write a substitute. Windows has no iconv, and its code pages stand in.
class Iconv {
 public:
  enum class Direction : uint8_t { kDecode, kEncode };
  enum class Stop : uint8_t { kDone, kFull, kInvalid, kIncomplete };

  struct Step {
    size_t read = 0;  // both in bytes
    size_t written = 0;
    Stop stop = Stop::kDone;
  };

  // It is false if the library does not know the encoding.
  Iconv(const std::string& encoding, Direction direction) noexcept;
  Iconv(const Iconv&) = delete;
  Iconv& operator=(const Iconv&) = delete;
  ~Iconv();

  explicit operator bool() const noexcept { return converter_ != nullptr; }

  Step Convert(std::span<const std::byte> from, std::span<std::byte> into) noexcept;
  // Writes what it has held back, and what returns to the first shift state.
  Step Flush(std::span<std::byte> into) noexcept;
  void Reset() noexcept;

 private:
  void* converter_;
#ifndef _WIN32
  void* scout_ = nullptr;  // a second encoder, where the library may substitute
#endif
};

}  // namespace nbb::platform
