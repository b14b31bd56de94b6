#include "platform/iconv.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstring>
#include <new>
#include <optional>
#include <string_view>

#include "platform/windows/system_call.h"

// The code pages that Windows has by number, as CP850 or IBM037, and that have no shift state.
// cpp/text has encoders of its own for the web's other encodings.
namespace nbb::platform {
namespace {

using Stop = Iconv::Stop;

// The number that follows `prefix` to the end of `name`, or 0.
unsigned NumberAfter(std::string_view prefix, std::string_view name) noexcept {
  if (!name.starts_with(prefix)) return 0;
  unsigned number = 0;
  const char* const end = name.data() + name.size();
  return std::from_chars(name.data() + prefix.size(), end, number).ptr == end ? number : 0;
}

// Each call converts one character, or none.
class CodePage {
 public:
  // Null if this system lacks it.
  static CodePage* Open(std::string_view name, Iconv::Direction direction) noexcept {
    const unsigned number = std::max(NumberAfter("CP", name), NumberAfter("IBM", name));
    // The least numbers stand for the locale's page, and the greatest have shifts or are Unicode.
    if (number < 37 || number == CP_SYMBOL || number >= 50000) return nullptr;
    CPINFO about{};
    if (GetCPInfo(number, &about) == FALSE || about.MaxCharSize > 2) return nullptr;
    return new (std::nothrow) CodePage(number, direction);
  }

  [[nodiscard]] Iconv::Step Convert(std::span<const std::byte> from,
                                    std::span<std::byte> into) const noexcept {
    return direction_ == Iconv::Direction::kDecode ? Decode(from, into) : Encode(from, into);
  }

 private:
  CodePage(unsigned number, Iconv::Direction direction) noexcept
      : number_(number), direction_(direction) {}

  static Iconv::Step Put(size_t read, std::span<const std::byte> bytes,
                         std::span<std::byte> into) noexcept {
    if (into.size() < bytes.size()) return {0, 0, Stop::kFull};
    std::ranges::copy(bytes, into.begin());
    return {read, bytes.size()};
  }

  [[nodiscard]] Iconv::Step Decode(std::span<const std::byte> from,
                                   std::span<std::byte> into) const noexcept {
    const size_t length = IsDBCSLeadByteEx(number_, static_cast<BYTE>(from[0])) != FALSE ? 2 : 1;
    if (length > from.size()) return {0, 0, Stop::kIncomplete};
    const std::optional<char32_t> point = PointOf(from.first(length));
    if (!point) return {0, 0, Stop::kInvalid};
    return Put(length, std::as_bytes(std::span(&*point, 1)), into);
  }

  [[nodiscard]] Iconv::Step Encode(std::span<const std::byte> from,
                                   std::span<std::byte> into) const noexcept {
    char32_t point = 0;
    if (from.size() < sizeof point) return {0, 0, Stop::kIncomplete};
    std::memcpy(&point, from.data(), sizeof point);
    const auto unit = static_cast<wchar_t>(point);
    std::array<char, 2> room{};
    const int length = WideCharToMultiByte(number_, 0, &unit, 1, room.data(), 2, nullptr, nullptr);
    const auto character = std::as_bytes(std::span(room).first(length));
    // Windows puts a look-alike in the place of what a page lacks, and that reads back as another.
    if (PointOf(character) != point) return {0, 0, Stop::kInvalid};
    return Put(sizeof point, character, into);
  }

  [[nodiscard]] std::optional<char32_t> PointOf(
      std::span<const std::byte> character) const noexcept {
    wchar_t unit = 0;
    const int count = MultiByteToWideChar(number_, MB_ERR_INVALID_CHARS,
                                          reinterpret_cast<const char*>(character.data()),
                                          static_cast<int>(character.size()), &unit, 1);
    if (count != 1 || IsFiller(unit)) return std::nullopt;
    return unit;
  }

  // Windows fills the gaps of its pages with private use, which only Shift JIS has for good reason.
  [[nodiscard]] bool IsFiller(char32_t point) const noexcept {
    const bool is_shift_jis = number_ == 932;
    return (point >= (is_shift_jis ? 0xe758 : 0xe000) && point < 0xf8ff) ||
           (is_shift_jis && point == 0x80);
  }

  unsigned number_;
  Iconv::Direction direction_;
};

}  // namespace

Iconv::Iconv(const std::string& encoding, Direction direction) noexcept
    : converter_(CodePage::Open(encoding, direction)) {}

Iconv::~Iconv() { delete static_cast<CodePage*>(converter_); }

Iconv::Step Iconv::Convert(std::span<const std::byte> from, std::span<std::byte> into) noexcept {
  const CodePage& page = *static_cast<CodePage*>(converter_);
  Step done;
  while (done.read < from.size() && done.stop == Stop::kDone) {
    const Step step = page.Convert(from.subspan(done.read), into.subspan(done.written));
    done = {done.read + step.read, done.written + step.written, step.stop};
  }
  return done;
}

// NOLINTNEXTLINE(readability-convert-member-functions-to-static): POSIX has a state.
Iconv::Step Iconv::Flush(std::span<std::byte> /*into*/) noexcept { return {}; }

void Iconv::Reset() noexcept {}

}  // namespace nbb::platform
