#include "text/formats.h"

#include <array>
#include <cstring>
#include <string_view>

namespace nbb::text {
namespace {

constexpr std::string_view kBase64 =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
constexpr std::string_view kBase64Url =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
constexpr std::string_view kHex = "0123456789abcdef";

constexpr uint8_t kNoDigit = 0xff;

// The value of each byte as a digit.
constexpr std::array<uint8_t, 256> ValuesOf(std::string_view digits, bool either_case = false) {
  std::array<uint8_t, 256> values{};
  values.fill(kNoDigit);
  for (size_t i = 0; i < digits.size(); ++i) {
    values[digits[i]] = static_cast<uint8_t>(i);
    if (either_case) values[ToUpper(digits[i])] = static_cast<uint8_t>(i);
  }
  return values;
}

// Every two digits, by their value together.
template <size_t kRadix>
constexpr auto PairsOf(std::string_view digits) {
  std::array<std::array<char, 2>, kRadix * kRadix> pairs{};
  for (size_t i = 0; i < pairs.size(); ++i) pairs[i] = {digits[i / kRadix], digits[i % kRadix]};
  return pairs;
}

constexpr bool IsBlank(uint8_t byte) { return byte == ' ' || byte == '\t'; }
constexpr bool IsSpace(uint8_t byte) { return IsBlank(byte) || byte == '\r' || byte == '\n'; }

template <bool kUrl>
size_t Base64Size(Bytes from) {
  return kUrl ? (from.size() * 4 + 2) / 3 : (from.size() + 2) / 3 * 4;
}

template <bool kUrl>
size_t EncodeBase64(Bytes from, Room into) {
  static constexpr auto kPairs = PairsOf<64>(kUrl ? kBase64Url : kBase64);
  const auto encode = [](const uint8_t* three, uint8_t* four) {
    const auto bits = static_cast<uint32_t>(three[0] << 16 | three[1] << 8 | three[2]);
    std::memcpy(four, &kPairs[bits >> 12], 2);
    std::memcpy(four + 2, &kPairs[bits & 0xfff], 2);
  };
  const size_t groups = from.size() / 3;
  for (size_t i = 0; i < groups; ++i) encode(&from[i * 3], &into[i * 4]);

  const Bytes rest = from.subspan(groups * 3);
  std::array<uint8_t, 3> last{};
  std::array<uint8_t, 4> digits{};
  std::ranges::copy(rest, last.begin());
  encode(last.data(), digits.data());
  std::ranges::fill(std::span(digits).subspan(rest.size() + 1), '=');
  std::copy_n(digits.begin(), into.size() - groups * 4, into.data() + groups * 4);
  return into.size();
}

// Only padding for `digits` of a last group, or none, and white space may follow.
void CheckPadding(Bytes from, size_t at, size_t digits) {
  const size_t wanted = (4 - digits) % 4;
  size_t seen = 0;
  for (; at < from.size(); ++at) {
    if (IsSpace(from[at])) continue;
    if (from[at] != '=' || digits < 2 || ++seen > wanted) {
      throw Malformed(Malformed::kInvalid, at, "invalid base64");
    }
  }
  if (digits == 1 || (seen > 0 && seen < wanted)) {
    throw Malformed(Malformed::kIncomplete, from.size(), "the base64 is cut off");
  }
}

template <bool kUrl>
size_t DecodeBase64(Bytes from, Room into) {
  static constexpr auto kValues = ValuesOf(kUrl ? kBase64Url : kBase64);
  uint8_t* out = into.data();
  const auto put = [&out](uint32_t bits, size_t count) {
    for (size_t i = 0; i < count && i < 3; ++i) *out++ = static_cast<uint8_t>(bits >> (16 - 8 * i));
  };
  for (size_t at = 0;;) {
    for (; at + 4 <= from.size(); at += 4) {
      const std::array<uint32_t, 4> v{kValues[from[at]], kValues[from[at + 1]],
                                      kValues[from[at + 2]], kValues[from[at + 3]]};
      if ((v[0] | v[1] | v[2] | v[3]) == kNoDigit) break;
      put(v[0] << 18 | v[1] << 12 | v[2] << 6 | v[3], 3);
    }
    // A group with white space in it, or the last one.
    uint32_t bits = 0;
    size_t digits = 0;
    for (; at < from.size() && digits < 4; ++at) {
      const uint32_t value = kValues[from[at]];
      if (value != kNoDigit) {
        bits |= value << (18 - 6 * digits++);
      } else if (!IsSpace(from[at])) {
        break;
      }
    }
    put(bits, digits * 3 / 4);
    if (digits == 4) continue;
    CheckPadding(from, at, digits);
    return static_cast<size_t>(out - into.data());
  }
}

size_t EncodeHex(Bytes from, Room into) {
  static constexpr auto kPairs = PairsOf<16>(kHex);
  for (size_t i = 0; i < from.size(); ++i) std::memcpy(&into[i * 2], &kPairs[from[i]], 2);
  return into.size();
}

constexpr auto kHexValues = ValuesOf(kHex, true);

// The two digits at `at`, of a sequence that starts at `start`.
inline uint8_t HexByte(Bytes from, size_t at, size_t start, const char* what) {
  const uint8_t high = at < from.size() ? kHexValues[from[at]] : 0;
  const uint8_t low = at + 1 < from.size() ? kHexValues[from[at + 1]] : 0;
  if ((high | low) == kNoDigit) [[unlikely]] {
    const size_t offset = start == at && high != kNoDigit ? at + 1 : start;
    throw Malformed(Malformed::kInvalid, offset, std::string("invalid ") + what);
  }
  if (at + 1 >= from.size()) [[unlikely]] {
    throw Malformed(Malformed::kIncomplete, start, std::string("the ") + what + " is cut off");
  }
  return static_cast<uint8_t>(high << 4 | low);
}

size_t DecodeHex(Bytes from, Room into) {
  size_t at = 0;
  for (; at + 1 < from.size(); at += 2) {
    const uint8_t high = kHexValues[from[at]];
    const uint8_t low = kHexValues[from[at + 1]];
    into[at / 2] = (high | low) != kNoDigit ? static_cast<uint8_t>(high << 4 | low)
                                            : HexByte(from, at, at, "hex");
  }
  if (at < from.size()) HexByte(from, at, at, "hex");
  return into.size();
}

void PutEscape(Sink& sink, uint8_t mark, uint8_t byte) noexcept {
  sink.Put(mark);
  sink.Put(ToUpper(kHex[byte >> 4]));
  sink.Put(ToUpper(kHex[byte & 15]));
}

void EncodeUrl(Bytes from, Sink& sink) {
  static constexpr auto kValues = ValuesOf(kBase64Url);
  for (const uint8_t byte : from) {
    if (kValues[byte] != kNoDigit || byte == '.' || byte == '~') {
      sink.Put(byte);
    } else {
      PutEscape(sink, '%', byte);
    }
  }
}

void DecodeUrl(Bytes from, Sink& sink) {
  for (size_t at = 0; at < from.size();) {
    const bool escaped = from[at] == '%';
    sink.Put(escaped ? HexByte(from, at + 1, at, "percent escape") : from[at]);
    at += escaped ? 3 : 1;
  }
}

bool IsCrLf(Bytes bytes, size_t at) noexcept {
  return at + 1 < bytes.size() && bytes[at] == '\r' && bytes[at + 1] == '\n';
}

void EncodeQuotedPrintable(Bytes from, Sink& sink) {
  static constexpr std::array<uint8_t, 3> kSoftBreak{'=', '\r', '\n'};
  constexpr size_t kMaxLine = 76;
  size_t column = 0;
  for (size_t at = 0; at < from.size(); ++at) {
    if (IsCrLf(from, at)) {
      sink.Put(from.subspan(at++, 2));
      column = 0;
      continue;
    }
    const uint8_t byte = from[at];
    const bool ends_line = at + 1 == from.size() || IsCrLf(from, at + 1);
    const bool plain = IsBlank(byte) ? !ends_line : byte > ' ' && byte <= '~' && byte != '=';
    const size_t width = plain ? 1 : 3;
    if (column + width > (ends_line ? kMaxLine : kMaxLine - 1)) {
      sink.Put(kSoftBreak);
      column = 0;
    }
    column += width;
    if (plain) {
      sink.Put(byte);
    } else {
      PutEscape(sink, '=', byte);
    }
  }
}

void DecodeQuotedPrintable(Bytes from, Sink& sink) {
  for (size_t at = 0; at < from.size();) {
    const uint8_t byte = from[at];
    if (byte != '=' && !IsBlank(byte)) {
      sink.Put(from[at++]);
      continue;
    }
    // Blanks at the end of a line were added in transport.
    size_t end = at + 1;
    while (end < from.size() && IsBlank(from[end])) ++end;
    const size_t line_break =
        IsCrLf(from, end) ? 2 : size_t{end < from.size() && from[end] == '\n'};
    if (byte != '=') {
      if (line_break == 0 && end < from.size()) sink.Put(from.subspan(at, end - at));
      at = end;
    } else if (line_break > 0) {
      at = end + line_break;
    } else {
      sink.Put(HexByte(from, at + 1, at, "quoted-printable escape"));
      at += 3;
    }
  }
}

template <void (*Write)(Bytes, Sink&)>
constexpr Coder InTwoPasses() {
  constexpr auto kRun = [](Bytes from, Room into) {
    Sink sink(into);
    Write(from, sink);
    return sink.count();
  };
  return {[](Bytes from) { return decltype(kRun)()(from, {}); }, kRun};
}

}  // namespace

Coder EncoderOf(Format format) noexcept {
  static constexpr std::array kCoders{
      Coder{Base64Size<false>, EncodeBase64<false>}, Coder{Base64Size<true>, EncodeBase64<true>},
      Coder{[](Bytes from) { return from.size() * 2; }, EncodeHex}, InTwoPasses<EncodeUrl>(),
      InTwoPasses<EncodeQuotedPrintable>()};
  return kCoders[static_cast<size_t>(format)];
}

Coder DecoderOf(Format format) noexcept {
  constexpr auto kThreeQuarters = [](Bytes from) { return from.size() * 3 / 4; };
  static constexpr std::array kCoders{
      Coder{kThreeQuarters, DecodeBase64<false>}, Coder{kThreeQuarters, DecodeBase64<true>},
      Coder{[](Bytes from) { return from.size() / 2; }, DecodeHex}, InTwoPasses<DecodeUrl>(),
      InTwoPasses<DecodeQuotedPrintable>()};
  return kCoders[static_cast<size_t>(format)];
}

}  // namespace nbb::text
