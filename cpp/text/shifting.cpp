#include "text/shifting.h"

#include <algorithm>
#include <array>
#include <string_view>
#include <utility>

namespace nbb::text {
namespace {

constexpr bool IsGraphic(uint8_t byte) { return byte > ' ' && byte < 0x7f; }

// Decodes the pair at `at`, whose first byte is graphic, and returns its length. That is 0 until
// the second byte has come.
size_t AddPair(const CodeTable& table, Bytes bytes, size_t at, Batch& batch) noexcept {
  if (at + 1 == bytes.size()) return 0;
  const uint8_t cell = bytes[at + 1];
  batch.Add(IsGraphic(cell) ? table.Shifted(bytes[at], cell) : kInvalidMark, at);
  return cell > ' ' ? 2 : 1;
}

// `Self::Step` decodes what begins at an offset, and returns its length or 0.
template <typename Self>
class SteppingDecoder : public Decoder {
  friend Self;
  SteppingDecoder() = default;

  size_t Decode(Bytes bytes, Batch& batch) noexcept final {
    size_t at = 0;
    while (at < bytes.size()) {
      const size_t length = static_cast<Self*>(this)->Step(bytes, at, batch);
      if (length == 0) break;
      at += length;
    }
    return at;
  }
};

class Iso2022JpDecoder final : public SteppingDecoder<Iso2022JpDecoder> {
 public:
  explicit Iso2022JpDecoder(const CodeTable& table) : table_(table) {}

  size_t Step(Bytes bytes, size_t at, Batch& batch) noexcept {
    const uint8_t byte = bytes[at];
    if (byte == kEscape) return Escape(bytes.subspan(at), at, batch);
    if (set_ == Set::kKanji && IsGraphic(byte)) return AddPair(table_, bytes, at, batch);
    batch.Add(Single(byte), at);
    return 1;
  }

 private:
  enum class Set : uint8_t { kAscii, kRoman, kKatakana, kKanji };

  void Finish(Batch& /*batch*/) noexcept override { set_ = Set::kAscii; }

  size_t Escape(Bytes bytes, size_t offset, Batch& batch) noexcept {
    static constexpr std::array<std::pair<std::string_view, Set>, 5> kEscapes{{
        {"(B", Set::kAscii},
        {"$B", Set::kKanji},
        {"(J", Set::kRoman},
        {"(I", Set::kKatakana},
        {"$@", Set::kKanji},
    }};
    const std::string_view seen(reinterpret_cast<const char*>(bytes.data()) + 1,
                                std::min<size_t>(bytes.size() - 1, 2));
    for (const auto& [escape, set] : kEscapes) {
      if (!escape.starts_with(seen)) continue;
      if (seen.size() < escape.size()) return 0;
      set_ = set;
      return 3;
    }
    batch.Add(kInvalidMark, offset);
    return 1;
  }

  // Unlike a browser, this takes a line break or a space in any set, as mail has them.
  [[nodiscard]] char32_t Single(uint8_t byte) const noexcept {
    if (byte >= 0x80 || byte == kShiftOut || byte == kShiftIn) return kInvalidMark;
    if (set_ == Set::kAscii || !IsGraphic(byte)) return byte;
    if (set_ == Set::kKatakana) return byte < 0x60 ? 0xff61 + (byte - 0x21) : kInvalidMark;
    if (byte == '\\') return 0xa5;
    return byte == '~' ? 0x203e : byte;
  }

  const CodeTable& table_;
  Set set_ = Set::kAscii;
};

class HzDecoder final : public SteppingDecoder<HzDecoder> {
 public:
  explicit HzDecoder(const CodeTable& table) : table_(table) {}

  size_t Step(Bytes bytes, size_t at, Batch& batch) noexcept {
    const uint8_t byte = bytes[at];
    if (byte == '~') return at + 1 < bytes.size() ? Tilde(bytes[at + 1], at, batch) : 0;
    if (chinese_ && IsGraphic(byte)) return AddPair(table_, bytes, at, batch);
    if (byte == '\n') chinese_ = false;  // Each line begins in ASCII.
    batch.Add(byte < 0x80 ? byte : kInvalidMark, at);
    return 1;
  }

 private:
  void Finish(Batch& /*batch*/) noexcept override { chinese_ = false; }

  size_t Tilde(uint8_t next, size_t offset, Batch& batch) noexcept {
    if (next == '{' || next == '}') {
      chinese_ = next == '{';
    } else if (next != '\n') {
      batch.Add(next == '~' ? '~' : kInvalidMark, offset);
      if (next != '~') return 1;
    }
    return 2;
  }

  const CodeTable& table_;
  bool chinese_ = false;
};

// Writes the pairs of an EUC encoding in seven bits, between escapes.
class ShiftingEncoder final : public Encoder {
 public:
  struct Escapes {
    std::string_view to_pairs;
    std::string_view to_ascii;
    char32_t doubled;  // a character that is written twice, or else kInvalidMark
  };

  ShiftingEncoder(std::unique_ptr<Encoder> euc, Escapes escapes)
      : euc_(std::move(euc)), escapes_(escapes) {}

 private:
  Step Encode(std::span<const char32_t> points, Room room) noexcept override {
    Step done;
    for (const char32_t point : points) {
      std::array<uint8_t, 16> euc{};
      const Step step = euc_->Encode({&point, 1}, euc);
      const bool is_pair = step.written > 1;
      // A lower first byte begins one of the sets beside the main one.
      if (step.read == 0 || (is_pair && euc[0] <= 0xa0)) break;
      const size_t length = is_pair || point == escapes_.doubled ? 2 : 1;
      done.full = done.written + EscapeFor(is_pair).size() + length > room.size();
      if (done.full) break;
      done.written += Shift(is_pair, room.subspan(done.written));
      room[done.written] = euc[0] & 0x7f;
      room[done.written + length - 1] = euc[step.written - 1] & 0x7f;
      done.written += length;
      ++done.read;
    }
    return done;
  }

  Step Finish(Room room) noexcept override {
    if (room.size() < EscapeFor(false).size()) return {0, 0, true};
    return {0, Shift(false, room)};
  }

  void Reset() noexcept override { in_pairs_ = false; }

  [[nodiscard]] std::string_view EscapeFor(bool pairs) const noexcept {
    if (pairs == in_pairs_) return {};
    return pairs ? escapes_.to_pairs : escapes_.to_ascii;
  }

  size_t Shift(bool pairs, Room room) noexcept {
    const std::string_view escape = EscapeFor(pairs);
    std::ranges::copy(escape, room.begin());
    in_pairs_ = pairs;
    return escape.size();
  }

  std::unique_ptr<Encoder> euc_;
  Escapes escapes_;
  bool in_pairs_ = false;
};

}  // namespace

std::unique_ptr<Decoder> MakeIso2022JpDecoder(const CodeTable& euc_jp) {
  return std::make_unique<Iso2022JpDecoder>(euc_jp);
}

std::unique_ptr<Decoder> MakeHzDecoder(const CodeTable& gb2312) {
  return std::make_unique<HzDecoder>(gb2312);
}

std::unique_ptr<Encoder> MakeIso2022JpEncoder(std::unique_ptr<Encoder> euc_jp) {
  const ShiftingEncoder::Escapes escapes{"\x1b$B", "\x1b(B", kInvalidMark};
  return std::make_unique<ShiftingEncoder>(std::move(euc_jp), escapes);
}

std::unique_ptr<Encoder> MakeHzEncoder(std::unique_ptr<Encoder> gb2312) {
  const ShiftingEncoder::Escapes escapes{"~{", "~}", '~'};
  return gb2312 ? std::make_unique<ShiftingEncoder>(std::move(gb2312), escapes) : nullptr;
}

}  // namespace nbb::text
