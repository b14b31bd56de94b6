#include "platform/iconv.h"

#include <iconv.h>

#include <array>
#include <bit>
#include <cerrno>
#include <utility>

#include "platform/posix/extensions.h"

namespace nbb::platform {
namespace {

#ifdef NBB_HAS_GLIBC
// Its own inner form, which it reaches in one step instead of two.
constexpr const char* kCodePoints = "WCHAR_T";
constexpr bool kMaySubstitute = false;
#else
constexpr const char* kCodePoints =
    std::endian::native == std::endian::little ? "UTF-32LE" : "UTF-32BE";
constexpr bool kMaySubstitute = true;
#endif

void* Open(const char* to, const char* from) noexcept {
  iconv_t converter = iconv_open(to, from);
  return reinterpret_cast<intptr_t>(converter) == -1 ? nullptr : converter;
}

// With a null `from`, it flushes.
Iconv::Step Call(void* converter, const std::byte* from, size_t size,
                 std::span<std::byte> into) noexcept {
  char* in = const_cast<char*>(reinterpret_cast<const char*>(from));
  char* out = reinterpret_cast<char*>(into.data());
  size_t unread = size;
  size_t room = into.size();
  const size_t result =
      iconv(static_cast<iconv_t>(converter), from != nullptr ? &in : nullptr, &unread, &out, &room);
  using enum Iconv::Stop;
  Iconv::Stop stop = kDone;
  if (result == SIZE_MAX && errno == E2BIG) {
    stop = kFull;
  } else if (result == SIZE_MAX) {
    stop = errno == EINVAL ? kIncomplete : kInvalid;
  }
  return {size - unread, into.size() - room, stop};
}

void Close(void* converter) noexcept {
  if (converter != nullptr) iconv_close(static_cast<iconv_t>(converter));
}

// POSIX lets iconv write a substitute and only count it, as musl does. By then the place is lost
// and the shift state may have changed, so `scout` tries each code point first. Returns the size of
// those before the first that it replaces.
size_t BeforeSubstitute(void* scout, std::span<const std::byte> points) noexcept {
  for (size_t at = 0; at + sizeof(char32_t) <= points.size(); at += sizeof(char32_t)) {
    std::array<char, 32> discarded{};
    char* in = const_cast<char*>(reinterpret_cast<const char*>(&points[at]));
    char* out = discarded.data();
    size_t unread = sizeof(char32_t);
    size_t room = discarded.size();
    const size_t count = iconv(static_cast<iconv_t>(scout), &in, &unread, &out, &room);
    // A refusal is left for the real converter to repeat.
    if (count == SIZE_MAX) break;
    if (count > 0) return at;
  }
  return points.size();
}

}  // namespace

Iconv::Iconv(const std::string& encoding, Direction direction) noexcept
    : converter_(direction == Direction::kDecode ? Open(kCodePoints, encoding.c_str())
                                                 : Open(encoding.c_str(), kCodePoints)) {
  if (!kMaySubstitute || direction == Direction::kDecode) return;
  scout_ = Open(encoding.c_str(), kCodePoints);
  if (scout_ == nullptr) Close(std::exchange(converter_, nullptr));
}

Iconv::~Iconv() {
  Close(converter_);
  Close(scout_);
}

Iconv::Step Iconv::Convert(std::span<const std::byte> from, std::span<std::byte> into) noexcept {
  if (from.empty()) return {};
  // A null pointer for the output would end the process.
  if (into.empty()) return {0, 0, Stop::kFull};
  const size_t size = scout_ != nullptr ? BeforeSubstitute(scout_, from) : from.size();
  Step step = size > 0 ? Call(converter_, from.data(), size, into) : Step();
  if (step.stop == Stop::kDone && size < from.size()) step.stop = Stop::kInvalid;
  return step;
}

Iconv::Step Iconv::Flush(std::span<std::byte> into) noexcept {
  std::byte nowhere{};
  return Call(converter_, nullptr, 0, into.empty() ? std::span(&nowhere, 0) : into);
}

void Iconv::Reset() noexcept {
  iconv(static_cast<iconv_t>(converter_), nullptr, nullptr, nullptr, nullptr);
}

}  // namespace nbb::platform
