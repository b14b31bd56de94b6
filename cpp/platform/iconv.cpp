#include "platform/iconv.h"

#include <iconv.h>

#include <bit>
#include <cerrno>

namespace nbb::platform {
namespace {

#ifdef __GLIBC__
// Its own inner form, which it reaches in one step instead of two.
constexpr const char* kCodePoints = "WCHAR_T";
#else
constexpr const char* kCodePoints =
    std::endian::native == std::endian::little ? "UTF-32LE" : "UTF-32BE";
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

}  // namespace

Iconv::Iconv(const std::string& encoding, Direction direction) noexcept
    : converter_(direction == Direction::kDecode ? Open(kCodePoints, encoding.c_str())
                                                 : Open(encoding.c_str(), kCodePoints)) {}

Iconv::~Iconv() {
  if (converter_ != nullptr) iconv_close(static_cast<iconv_t>(converter_));
}

Iconv::Step Iconv::Convert(std::span<const std::byte> from, std::span<std::byte> into) noexcept {
  if (from.empty()) return {};
  // A null pointer for the output would end the process.
  if (into.empty()) return {0, 0, Stop::kFull};
  return Call(converter_, from.data(), from.size(), into);
}

Iconv::Step Iconv::Flush(std::span<std::byte> into) noexcept {
  std::byte nowhere{};
  return Call(converter_, nullptr, 0, into.empty() ? std::span(&nowhere, 0) : into);
}

void Iconv::Reset() noexcept {
  iconv(static_cast<iconv_t>(converter_), nullptr, nullptr, nullptr, nullptr);
}

}  // namespace nbb::platform
