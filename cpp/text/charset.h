#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "text/bytes.h"

// The two halves of a transcoding, which meet in code points.
namespace nbb::text {

// These stand among the code points, where the source had no character.
inline constexpr char32_t kInvalidMark = 0x110000;
inline constexpr char32_t kCutOffMark = 0x110001;

// The controls of ISO 2022.
inline constexpr uint8_t kEscape = 0x1b;
inline constexpr uint8_t kShiftOut = 0x0e;
inline constexpr uint8_t kShiftIn = 0x0f;

constexpr bool IsSurrogate(char32_t point) { return point >> 11 == 0xd800 >> 11; }

// Returns the length, for which `out` has room.
inline size_t PutUtf8(char32_t point, uint8_t* out) noexcept {
  const auto put = [&](size_t length) {
    for (size_t i = length - 1; i > 0; --i, point >>= 6) out[i] = 0x80 | (point & 0x3f);
    out[0] = static_cast<uint8_t>(length == 1 ? point : 0xf00 >> length | point);
    return length;
  };
  if (point < 0x80) return put(1);
  if (point < 0x800) return put(2);
  return point < 0x10000 ? put(3) : put(4);
}

// Decoded text on its way to the encoder.
struct Batch {
  // The most bytes that a decoder is given at once. No encoding has more than four code points to a
  // byte.
  static constexpr size_t kMaxSource = 1024;
  static constexpr size_t kCapacity = 5 * kMaxSource + 16;  // and a mark

  void Add(char32_t point, size_t offset) noexcept {
    points[size] = point;
    offsets[size++] = static_cast<uint16_t>(offset);
  }

  std::array<char32_t, kCapacity> points{};
  // Where each started in the decoder's bytes. Right for every mark, and see Decoder::has_offsets.
  std::array<uint16_t, kCapacity> offsets{};
  size_t size = 0;
};

class Decoder {
 public:
  struct Shortcut {
    size_t read = 0;
    size_t written = 0;
  };

  virtual ~Decoder() = default;

  // Converts as many whole, valid characters as it has a quicker way for, which may be none.
  virtual Shortcut ToUtf8(Bytes /*bytes*/, Room /*room*/) noexcept { return {}; }
  // Adds to `batch`, and returns the count of bytes that it used. The rest begins a character.
  virtual size_t Decode(Bytes bytes, Batch& batch) noexcept = 0;
  // As Decode, where no more bytes will come.
  virtual size_t DecodeLast(Bytes bytes, Batch& batch) noexcept { return Decode(bytes, batch); }
  // Adds what it has held back, and starts afresh.
  virtual void Finish(Batch& /*batch*/) noexcept {}
  // Whether it gives the offsets of characters too.
  [[nodiscard]] virtual bool has_offsets() const noexcept { return true; }
};

class Encoder {
 public:
  struct Step {
    size_t read = 0;
    size_t written = 0;
    bool full = false;  // otherwise it stops early only at a mark or a character that it lacks
  };

  virtual ~Encoder() = default;

  virtual Step Encode(std::span<const char32_t> points, Room room) noexcept = 0;
  // Returns to the first shift state.
  virtual Step Finish(Room /*room*/) noexcept { return {}; }
  virtual void Reset() noexcept {}
};

// An encoding of Unicode, by the size and the byte order of its units.
struct UnicodeForm {
  size_t unit = 1;
  bool big_endian = false;
};

// These are our own, since C libraries differ in what they let through, and are slower.
std::unique_ptr<Decoder> MakeDecoder(UnicodeForm form);
std::unique_ptr<Encoder> MakeEncoder(UnicodeForm form);

// Null if the C library does not have the encoding.
std::unique_ptr<Decoder> MakeDecoder(const std::string& iconv_name);
std::unique_ptr<Encoder> MakeEncoder(const std::string& iconv_name);

}  // namespace nbb::text
