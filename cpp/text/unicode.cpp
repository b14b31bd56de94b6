// UTF-8, UTF-16 and UTF-32. What is invalid, and how many bytes of it count as one error, is as in
// the WHATWG Encoding Standard.

#include <algorithm>

#include "text/charset.h"

namespace nbb::text {
namespace {

class Utf8Decoder final : public Decoder {
  size_t Decode(Bytes bytes, Batch& batch) noexcept override {
    for (size_t at = 0; at < bytes.size();) {
      const uint8_t lead = bytes[at];
      if (lead < 0xc2 || lead > 0xf4) {
        batch.Add(lead < 0x80 ? lead : kInvalidMark, at++);
        continue;
      }
      const size_t length = 2 + size_t{lead >= 0xe0} + size_t{lead >= 0xf0};
      char32_t point = lead & (0x7f >> length);
      size_t taken = 1;
      for (; taken < length; ++taken) {
        if (at + taken == bytes.size()) return at;
        const uint8_t byte = bytes[at + taken];
        if ((byte & 0xc0) != 0x80 || (taken == 1 && !MayFollow(lead, byte))) break;
        point = point << 6 | (byte & 0x3f);
      }
      batch.Add(taken == length ? point : kInvalidMark, at);
      at += taken;
    }
    return bytes.size();
  }

  // Rules out overlong forms, surrogates and what lies past U+10FFFF.
  static bool MayFollow(uint8_t lead, uint8_t second) noexcept {
    if (lead == 0xe0 || lead == 0xed) return (second >= 0xa0) == (lead == 0xe0);
    if (lead == 0xf0 || lead == 0xf4) return (second >= 0x90) == (lead == 0xf0);
    return true;
  }
};

class Utf8Encoder final : public Encoder {
  Step Encode(std::span<const char32_t> points, Room room) noexcept override {
    constexpr size_t kRun = 8;
    size_t read = 0;
    size_t written = 0;
    while (read < points.size()) {
      const auto run = points.subspan(read, std::min(kRun, points.size() - read));
      if (run.size() == kRun && room.size() - written >= kRun &&
          TryAscii(run.first<kRun>(), &room[written])) {
        read += kRun;
        written += kRun;
        continue;
      }
      const bool roomy = room.size() - written >= 4 * kRun;
      for (const char32_t point : run) {
        if (point >= kInvalidMark) return {read, written};
        if (!roomy && LengthOf(point) > room.size() - written) return {read, written, true};
        written += PutUtf8(point, &room[written]);
        ++read;
      }
    }
    return {read, written};
  }

  template <size_t kCount>
  static bool TryAscii(std::span<const char32_t, kCount> points, uint8_t* out) noexcept {
    char32_t all = 0;
    std::array<uint8_t, kCount> bytes{};
    for (size_t i = 0; i < kCount; ++i) {
      all |= points[i];
      bytes[i] = static_cast<uint8_t>(points[i]);
    }
    if (all < 0x80) std::ranges::copy(bytes, out);
    return all < 0x80;
  }

  static size_t LengthOf(char32_t point) noexcept {
    return 1 + size_t{point >= 0x80} + size_t{point >= 0x800} + size_t{point >= 0x10000};
  }
};

template <size_t kUnit>
class Wide final : public Decoder, public Encoder {
 public:
  explicit Wide(bool big_endian) : big_endian_(big_endian) {}

 private:
  size_t Decode(Bytes bytes, Batch& batch) noexcept override {
    size_t at = 0;
    while (bytes.size() - at >= kUnit) {
      const size_t start = at;
      char32_t point = Load(&bytes[at]);
      at += kUnit;
      if (kUnit == 2 && point >> 10 == 0xd800 >> 10) {
        if (bytes.size() - at < kUnit) return start;
        if (const char32_t low = Load(&bytes[at]); low >> 10 == 0xdc00 >> 10) {
          point = 0x10000 + ((point & 0x3ff) << 10 | (low & 0x3ff));
          at += kUnit;
        }
      }
      batch.Add(IsSurrogate(point) || point >= kInvalidMark ? kInvalidMark : point, start);
    }
    return at;
  }

  Step Encode(std::span<const char32_t> points, Room room) noexcept override {
    Step step;
    for (const char32_t point : points) {
      const bool paired = kUnit == 2 && point >= 0x10000;
      const size_t length = paired ? 2 * kUnit : kUnit;
      if (point >= kInvalidMark) break;
      if (length > room.size() - step.written) return {step.read, step.written, true};
      Store(paired ? 0xd800 + ((point - 0x10000) >> 10) : point, &room[step.written]);
      if (paired) Store(0xdc00 + (point & 0x3ff), &room[step.written + kUnit]);
      step = {step.read + 1, step.written + length};
    }
    return step;
  }

  [[nodiscard]] size_t ShiftOf(size_t index) const noexcept {
    return 8 * (big_endian_ ? kUnit - 1 - index : index);
  }

  char32_t Load(const uint8_t* bytes) const noexcept {
    char32_t unit = 0;
    for (size_t i = 0; i < kUnit; ++i) unit |= char32_t{bytes[i]} << ShiftOf(i);
    return unit;
  }

  void Store(char32_t unit, uint8_t* bytes) const noexcept {
    for (size_t i = 0; i < kUnit; ++i) bytes[i] = static_cast<uint8_t>(unit >> ShiftOf(i));
  }

  bool big_endian_;
};

template <typename Half, typename Utf8>
std::unique_ptr<Half> Make(UnicodeForm form) {
  if (form.unit == 1) return std::make_unique<Utf8>();
  if (form.unit == 2) return std::make_unique<Wide<2>>(form.big_endian);
  return std::make_unique<Wide<4>>(form.big_endian);
}

}  // namespace

std::unique_ptr<Decoder> MakeDecoder(UnicodeForm form) { return Make<Decoder, Utf8Decoder>(form); }
std::unique_ptr<Encoder> MakeEncoder(UnicodeForm form) { return Make<Encoder, Utf8Encoder>(form); }

}  // namespace nbb::text
